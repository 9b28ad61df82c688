import type { Approval, ReviewAction, ReviewChannel } from "../../rules/approvals/approval.ts";
import { getCardId, toFirstCall } from "../../rules/approvals/batch.ts";
import { requiredFactor, satisfiesFactor } from "../../rules/approvals/count-votes.ts";
import { reconcileWithPolicy } from "../../rules/approvals/reconcile.ts";
import type { Refusal } from "../../rules/approvals/refusal.ts";
import { termsOfVote } from "../../rules/approvals/standing-offer.ts";
import { applyEvent, type Transition } from "../../rules/approvals/state-machine.ts";
import { deferralAuditEntry, refusalAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { loadCard } from "../approvals/load-card.ts";
import { findOpenObjections } from "../approvals/objections.ts";
import { recordEvent } from "../approvals/record-event.ts";
import { grantByConsent } from "../factors/grant-factor.ts";
import { verifyVoteFactor } from "../factors/verify-vote-factor.ts";
import { dropVoidVotes } from "../factors/void-votes.ts";
import { grantStanding } from "../standing/grant-standing.ts";
import { APPROVALS } from "../tables.ts";

export interface DecisionResult {
  approval?: Approval;
  refusal?: Refusal;
}

/** Judges and stores what a person did. Every channel comes through here. */
export function decide(
  store: Store,
  policy: Policy,
  approvalId: string,
  action: ReviewAction,
): Promise<DecisionResult> {
  return store.transact(async (tx) => {
    const stored = await loadCard(tx, approvalId, action.revision);
    if (!stored) return { refusal: "unknown_approval" };
    if (!stored.verdict && getCardId(stored) !== approvalId) return { approval: stored, refusal: "not_offered" };
    return judgeAction(tx, await closeObjections(tx, stored, policy), policy, action);
  });
}

async function judgeAction(
  tx: Transaction,
  stored: Approval,
  policy: Policy,
  action: ReviewAction,
): Promise<Transition> {
  const approval = reconcileWithPolicy(stored, policy, Date.now());
  const proven = await withFactor(tx, approval, action);
  const result = typeof proven === "string" ? { approval, refusal: proven } : recordEvent(tx, stored, proven, approval);
  if (result.refusal === "deferred") tx.audit(deferralAuditEntry(stored, action));
  else if (result.refusal) tx.audit(refusalAuditEntry(stored, action.by, action.via, result.refusal));
  else if (result.approval.verdict?.type === "approved") {
    await grantByConsent(tx, result.approval, action.by);
    grantStanding(tx, result.approval, policy, action.by);
  }
  return result;
}

/**
 * Drops void votes, the objections that have been judged, and `closing`. If no objection is left, the actions that waited
 * are judged in turn.
 */
export async function closeObjections(
  tx: Transaction,
  loaded: Approval,
  policy: Policy,
  closing?: string,
): Promise<Approval> {
  const stored = await dropVoidVotes(tx, loaded);
  if (stored.verdict || !stored.objections) return stored;
  const objections = (await findOpenObjections(tx, stored.objections)).filter((id) => id !== closing);
  if (objections.length === stored.objections.length) return stored;
  const isLast = objections.length === 0;
  let approval: Approval = isLast
    ? { ...stored, objections: undefined, deferred: undefined }
    : { ...stored, objections };
  tx.put(APPROVALS, approval.id, approval.calls ? toFirstCall(approval) : approval);
  if (!isLast || !stored.deferred) return approval;
  if (approval.onSlack) tx.enqueue({ name: "redraw_approval", subject: approval.id });
  for (const action of reconcileWithPolicy(stored, policy, Date.now()).deferred ?? [])
    approval = (await judgeAction(tx, approval, policy, action)).approval;
  return approval;
}

/** A factor is looked at only when the vote lacks nothing else, so that no code is spent on one that cannot count. */
async function withFactor(tx: Transaction, approval: Approval, action: ReviewAction): Promise<ReviewAction | Refusal> {
  const { presents } = action;
  if (!presents || !satisfiesFactor({ factor: presents }, requiredFactor(approval))) return action;
  if (applyEvent(approval, action, Date.now()).refusal !== "needs_factor") return action;
  const terms = action.type === "vote" ? termsOfVote(action) : undefined;
  const chosen = action.type === "vote" && action.choice.type === "approve" ? action.choice.chosen : undefined;
  const factor = await verifyVoteFactor(tx, approval, action.by, presents, terms, chosen);
  return typeof factor === "string" ? factor : { ...action, factor };
}

/** Records an action that a channel turned away itself. */
export function recordRefusal(
  store: Store,
  approvalId: string,
  by: Person,
  via: ReviewChannel,
  refusal: Refusal,
): Promise<DecisionResult> {
  return store.transact(async (tx) => {
    const approval = await tx.get(APPROVALS, approvalId);
    if (approval) tx.audit(refusalAuditEntry(approval, by, via, refusal));
    return { approval, refusal };
  });
}
