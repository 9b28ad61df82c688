import { canonicalJson, sha256 } from "../../shared/base/wire/canonical.ts";
import { ApiError, ApprovalExpired, ApprovalRejected } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { describeRejectionForModel } from "../model-messages.ts";
import type { Approval } from "../request.ts";
import type { ApprovalClient } from "../require-approval.ts";

/** JSON that is the same each time a saved state leads to one call, and differs for any other call. */
export type CallIdentity = readonly unknown[];

/**
 * A client under which every attempt at one call, in any process, gets the same approval. The server lets only one of
 * them consume it, and the others fail with `already_consumed`. A call with no identity gets an approval of its own.
 */
export function shareApproval(holdpoint: Holdpoint, identity: CallIdentity | undefined): ApprovalClient {
  if (!identity) return holdpoint;
  return {
    consume: (...given) => holdpoint.consume(...given),
    async authorize(options) {
      // Every attempt walks the same keys, and passes only approvals that nobody can use, so all stop at the same one.
      for (let round = 0; ; round++) {
        const request = { ...options, idempotencyKey: sha256(canonicalJson([identity, options.action, round])) };
        const approval = await holdpoint.authorize({ ...request, wait: false });
        if (!(await endedUnused(holdpoint, approval))) return holdpoint.authorize(request);
      }
    },
  };
}

/** Whether an earlier attempt's approval was withdrawn or ran out of time, so that the call never started. */
async function endedUnused(holdpoint: Holdpoint, { id, status, expiresAt }: Approval): Promise<boolean> {
  if (status === "cancelled" || status === "expired") return true;
  if (status !== "approved" || Date.now() < expiresAt.getTime()) return false;
  // Only the server's clock counts, and its refusal says in one step whether the approval was used in time.
  try {
    await holdpoint.consume(id);
  } catch (error) {
    if (error instanceof ApprovalExpired) return true;
    throw error;
  }
  throw new ApprovalExpired("It was approved, but this machine's clock says that it has expired. Set the clock.", id);
}

/** What to tell a model whose call did not start. Undefined if the error is a failure, and not an answer. */
export function describeRefusalForModel(error: unknown): string | undefined {
  if (error instanceof ApprovalRejected) return describeRejectionForModel(error);
  if (!(error instanceof ApiError)) return undefined;
  const advice = "Do not repeat the call. Check what happened, or tell the user.";
  if (error.code === "already_consumed")
    return `Not run again. This call was approved, and an earlier attempt used the approval. That attempt may have finished or failed, or may still be running.\n${advice}`;
  if (error.code === "idempotency_key_reused")
    return `Not run. An earlier attempt asked for approval of this call with other details, and may have run it.\n${advice}`;
  return undefined;
}
