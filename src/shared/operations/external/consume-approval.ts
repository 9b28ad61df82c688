import type { JsonObject } from "../../base/json.ts";
import { canonical } from "../../base/wire/canonical.ts";
import type { Policy } from "../../policy/policy.ts";
import { APPROVALS, type Approval, predates } from "../../rules/approvals/approval.ts";
import { hasQuorum } from "../../rules/approvals/count-votes.ts";
import { underPolicy, whyForbidden } from "../../rules/approvals/gates.ts";
import { askedIn, isProven } from "../../rules/approvals/receipts.ts";
import { auditApproval } from "../../rules/audit/approval-entries.ts";
import type { Notary } from "../../rules/receipts/signer.ts";
import type { Store } from "../../store/store.ts";
import { latestRestore } from "../restores/mark-restored.ts";
import { isWaived } from "./request-approval.ts";

/** Why an approval cannot be used, in words for the caller. */
export const UNUSABLE = {
  not_approved: "It has not been approved, so the action must not run.",
  already_consumed: "It has been used already. To run the action again, ask for a new approval.",
  args_differ: "These are not the arguments that were approved. Send those, or ask for a new approval.",
  expired: "It was approved, and its deadline has passed, so the action must not start now. Ask for a new approval.",
  policy_changed: "The policy has become stricter since it was approved. Ask for a new approval.",
  restored:
    "Holdpoint's records were restored since it was approved, so it may have been used. Ask for a new approval.",
} as const;

type Unusable = keyof typeof UNUSABLE;

export interface Use {
  args: JsonObject | undefined;
  /** A caller that lost the reply may ask again under the same key, and is judged as if it had not asked before. */
  idempotencyKey: string | undefined;
}

/** Claims an approval's one use. */
export async function consume(
  store: Store,
  policy: Policy,
  id: string,
  { args, idempotencyKey }: Use,
): Promise<Approval | Unusable> {
  const restoredAt = await latestRestore(store);
  const used = await store.transact(async (tx): Promise<Approval | Unusable> => {
    const approval = await tx.need(APPROVALS, id);
    const differ = args !== undefined && canonical(args) !== canonical(askedIn(approval).args);
    const isRepeat = !differ && idempotencyKey !== undefined && approval.consumed?.by === idempotencyKey;
    const refusal =
      approval.consumed && !isRepeat
        ? "already_consumed"
        : (whyNotValid(tx.notary, policy, approval, restoredAt) ?? (differ ? "args_differ" : undefined));
    if (refusal) {
      tx.audit(auditApproval(approval, "approval.consume_refused", { refusal }, approval.requester));
      return refusal;
    }
    if (isRepeat) return approval;
    const consumed = { ...approval, consumed: { at: Date.now(), by: idempotencyKey } };
    tx.put(APPROVALS, id, consumed);
    tx.audit(auditApproval(approval, "approval.consumed", { args_checked: args !== undefined }, approval.requester));
    return consumed;
  });
  // The commit itself can take seconds.
  return typeof used !== "string" && Date.now() >= used.expiresAt ? "expired" : used;
}

/** Why the approval does not allow its action now, whether or not it has been used. */
export function whyNotValid(
  notary: Notary,
  policy: Policy,
  approval: Approval,
  restoredAt: number,
): Unusable | undefined {
  const { request, verdict } = approval;
  if (request.kind !== "external" || verdict?.type !== "approved" || !isProven(notary, approval)) return "not_approved";
  if (Date.now() >= approval.expiresAt) return "expired";
  if (predates(approval, restoredAt)) return "restored";
  const stands = isWaived(policy, request) || hasQuorum(underPolicy(approval, policy));
  return stands && !whyForbidden(approval, policy) ? undefined : "policy_changed";
}
