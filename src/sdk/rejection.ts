import { parseJson } from "../shared/base/json.ts";
import type { ApprovalReply } from "../shared/base/wire/api.ts";
import type { VerdictPayload } from "../shared/base/wire/receipt.ts";
import { ApprovalCancelled, ApprovalDenied, ApprovalExpired, type ApprovalRejected } from "./errors.ts";

/** The error for an approval that ended without a yes. Its receipt is not verified, since it allows nothing. */
export function toRejectionError({ id, status, receipt }: ApprovalReply): ApprovalRejected {
  const { action, reason, votes } = (parseJson(receipt?.payload ?? "") ?? {}) as Partial<VerdictPayload>;
  const subject = JSON.stringify(action ?? id);
  const why = reason ? ` ${reason}` : "";
  if (status === "expired") return new ApprovalExpired(`Nobody decided on ${subject} in time.`, id, receipt);
  if (status === "cancelled")
    return new ApprovalCancelled(`The approval of ${subject} was cancelled.${why}`, id, receipt);

  const denial = votes?.find(({ choice }) => choice === "deny");
  if (!denial) return new ApprovalDenied(`${subject} was denied.${why}`, id, receipt);
  return new ApprovalDenied(
    `${denial.by.name} denied ${subject}${denial.comment ? `: ${denial.comment}` : "."}`,
    id,
    receipt,
  );
}
