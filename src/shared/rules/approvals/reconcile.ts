import { isDeepStrictEqual } from "node:util";
import type { Policy } from "../policy/policy.ts";
import type { ReceiptSigner } from "../receipts/signer.ts";
import type { Approval, ReviewAction, Vote } from "./approval.ts";
import { handDownVerdict } from "./batch.ts";
import { whyUnreachable } from "./count-votes.ts";
import { applyPolicy, whyForbidden } from "./gates.ts";
import { listCallChallenges, passkeyChallenge, signVerdictReceipt } from "./receipts.ts";
import { applyEvent } from "./state-machine.ts";

/** A pending approval with the gates of the present policy, or with a verdict if that forbids its call. */
export function reconcileWithPolicy(stored: Approval, policy: Policy, now: number): Approval {
  if (stored.verdict) return stored;
  const reason = whyForbidden(stored, policy);
  const approval = dropOutdatedPasskeyVotes(stored, applyPolicy(stored, policy));
  return reason ? applyEvent(approval, { type: "forbidden", reason }, now).approval : approval;
}

/** A passkey signs the resource as it was shown. Once the policy hides more of that, the receipt could no longer prove that vote. */
function dropOutdatedPasskeyVotes(before: Approval, after: Approval): Approval {
  if (after.calls) {
    const isSound = ({ factor, choice }: Pick<Vote, "factor" | "choice">): boolean =>
      factor?.type !== "passkey" ||
      choice.type !== "approve" ||
      isDeepStrictEqual(factor.batch, listCallChallenges(after, choice.chosen));
    const deferred = after.deferred?.filter((action) => action.type !== "vote" || isSound(action));
    return { ...after, votes: after.votes.filter(isSound), deferred };
  }
  if (after.hidden === before.hidden || passkeyChallenge(after) === passkeyChallenge(before)) return after;
  const isSound = ({ factor }: Pick<ReviewAction, "factor">): boolean => factor?.type !== "passkey";
  return { ...after, votes: after.votes.filter(isSound), deferred: after.deferred?.filter(isSound) };
}

/** Ends an approval that nobody could approve, and signs its verdict if it has one. */
export function concludeApproval(signer: ReceiptSigner, candidate: Approval, now: number): Approval {
  const reason = candidate.verdict ? undefined : whyUnreachable(candidate);
  const approval = reason ? applyEvent(candidate, { type: "unreachable", reason }, now).approval : candidate;
  const sign = (call: Approval): Approval =>
    call.verdict && !call.receipt ? { ...call, receipt: signVerdictReceipt(signer, call, call.verdict) } : call;
  if (!approval.calls || !approval.verdict) return sign(approval);
  return { ...approval, calls: handDownVerdict(approval, approval.verdict).map(sign) };
}
