import { randomBytes } from "node:crypto";
import type { Policy } from "../../policy/policy.ts";
import { APPROVALS, type Approval, type ReviewChannel } from "../../rules/approvals/approval.ts";
import { requiredFactor, satisfiesFactor, whyUnreachable } from "../../rules/approvals/count-votes.ts";
import { applyPolicy, whyForbidden } from "../../rules/approvals/gates.ts";
import { passkeyChallenge, signVerdictReceipt } from "../../rules/approvals/receipts.ts";
import type { Refusal } from "../../rules/approvals/refusal.ts";
import {
  type ApprovalEvent,
  applyEvent,
  nextTimerAt,
  type ReviewAction,
  type Transition,
} from "../../rules/approvals/state-machine.ts";
import { openingAuditEntries, refusalAuditEntry, transitionAuditEntries } from "../../rules/audit/approval-entries.ts";
import type { Person } from "../../rules/people/person.ts";
import { busyRunsIndex } from "../../rules/runs/run.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { DECIDED_APPROVALS, pendingIndexes } from "../approvals/list-approvals.ts";
import { findOpenObjections } from "../approvals/objections.ts";
import { grantByConsent } from "../factors/grant-factor.ts";
import { verifyVoteFactor } from "../factors/verify-vote-factor.ts";

const DECIDED_KEPT = 1000;

export interface DecisionResult {
  approval?: Approval;
  refusal?: Refusal;
}

/** Judges and stores what a person did. Every channel comes through here. */
export function decide(store: Store, policy: Policy, approvalId: string, act: ReviewAction): Promise<DecisionResult> {
  return store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approvalId);
    if (!stored) return { refusal: "unknown_approval" };
    return judgeAction(tx, await closeObjections(tx, stored, policy), policy, act);
  });
}

async function judgeAction(tx: Transaction, stored: Approval, policy: Policy, act: ReviewAction): Promise<Transition> {
  const approval = bringUpToPolicy(stored, policy);
  const proven = await withFactor(tx, approval, act);
  const result = typeof proven === "string" ? { approval, refusal: proven } : recordEvent(tx, stored, proven, approval);
  if (result.refusal === "deferred") return result;
  if (result.refusal) tx.audit(refusalAuditEntry(stored, act.by, act.via, result.refusal));
  else if (result.approval.verdict?.type === "approved") await grantByConsent(tx, result.approval, act.by);
  return result;
}

/** Drops the objections that have been judged, and `closing`. If none is left, the acts that waited are judged in turn. */
export async function closeObjections(
  tx: Transaction,
  stored: Approval,
  policy: Policy,
  closing?: string,
): Promise<Approval> {
  if (stored.verdict || !stored.objections) return stored;
  const objections = (await findOpenObjections(tx, stored.objections)).filter((id) => id !== closing);
  if (objections.length === stored.objections.length) return stored;
  const isLast = objections.length === 0;
  let approval: Approval = isLast
    ? { ...stored, objections: undefined, deferred: undefined }
    : { ...stored, objections };
  tx.put(APPROVALS, approval.id, approval);
  if (!isLast || !stored.deferred) return approval;
  if (approval.onSlack) tx.owe({ name: "redraw_approval", subject: approval.id });
  for (const act of bringUpToPolicy(stored, policy).deferred ?? [])
    approval = (await judgeAction(tx, approval, policy, act)).approval;
  return approval;
}

/** A factor is looked at only when the vote lacks nothing else, so that no code is spent on one that cannot count. */
async function withFactor(tx: Transaction, approval: Approval, act: ReviewAction): Promise<ReviewAction | Refusal> {
  const { presents } = act;
  if (!presents || !satisfiesFactor({ factor: presents }, requiredFactor(approval))) return act;
  if (applyEvent(approval, act, Date.now()).refusal !== "needs_factor") return act;
  const factor = await verifyVoteFactor(tx, approval, act.by, presents);
  return typeof factor === "string" ? factor : { ...act, factor };
}

/** Brings a pending approval under the policy as it is now. */
export function reapplyPolicy(store: Store, policy: Policy, approvalId: string): Promise<void> {
  return store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approvalId);
    if (stored) recordEvent(tx, stored, { type: "tick" }, bringUpToPolicy(stored, policy));
  });
}

function bringUpToPolicy(stored: Approval, policy: Policy): Approval {
  if (stored.verdict) return stored;
  const reason = whyForbidden(stored, policy);
  const approval = dropOutdatedPasskeyVotes(stored, applyPolicy(stored, policy));
  return reason ? applyEvent(approval, { type: "forbidden", reason }, Date.now()).approval : approval;
}

/** A passkey signs the resource as it was shown. Once the policy hides more of that, the receipt could not bear the vote out. */
function dropOutdatedPasskeyVotes(before: Approval, after: Approval): Approval {
  if (after.hidden === before.hidden || passkeyChallenge(after) === passkeyChallenge(before)) return after;
  const isSound = ({ factor }: Pick<ReviewAction, "factor">): boolean => factor?.type !== "passkey";
  return { ...after, votes: after.votes.filter(isSound), deferred: after.deferred?.filter(isSound) };
}

/** Records an act that a channel turned away itself. */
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

/** Applies something that happened with no person's act behind it. */
export function applySystemEvent(
  store: Store,
  approvalId: string,
  event: Exclude<ApprovalEvent, ReviewAction>,
): Promise<void> {
  return store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approvalId);
    const approval = stored && recordEvent(tx, stored, event).approval;
    // A tick that changes nothing puts its timer right, or it would come round again and again.
    if (event.type === "tick" && approval === stored) tx.setTimer(approvalId, stored && nextTimerAt(stored));
  });
}

/** Adds to `tx` the approval after `event`, with the receipt, audit entries and jobs that follow from it. */
export function recordEvent(
  tx: Transaction,
  stored: Approval,
  event: ApprovalEvent,
  current: Approval = stored,
): Transition {
  const now = Date.now();
  const result = applyEvent(current, event, now);
  if (result.approval === stored) return result;
  const approval = concludeApproval(tx, result.approval, now);
  for (const entry of transitionAuditEntries(stored, approval, event)) tx.audit(entry);
  const overruled = approval.verdict ? (stored.deferred ?? []) : [];
  for (const { by, via } of overruled) tx.audit(refusalAuditEntry(approval, by, via, "already_decided"));
  saveApproval(tx, approval, stored);
  return { ...result, approval };
}

export type ApprovalDraft = Pick<
  Approval,
  "id" | "runId" | "task" | "requester" | "request" | "gates" | "hidden" | "onSlack"
>;

/** Adds a new approval to `tx`. With `event`, the policy has already settled it. */
export function openApproval(
  tx: Transaction,
  draft: ApprovalDraft,
  event?: ApprovalEvent & { type: "forbidden" | "waived" },
): Approval {
  const now = Date.now();
  const expiresAt = now + Math.min(...draft.gates.map(({ timeoutMs }) => timeoutMs));
  const salt = randomBytes(16).toString("base64url");
  const fresh: Approval = { ...draft, revision: 1, votes: [], salt, createdAt: now, tickedAt: now, expiresAt };
  const approval = concludeApproval(tx, event ? applyEvent(fresh, event, now).approval : fresh, now);
  for (const entry of openingAuditEntries(approval)) tx.audit(entry);
  saveApproval(tx, approval);
  return approval;
}

/** Ends an approval that nobody could approve, and signs its verdict if it has one. */
function concludeApproval(tx: Transaction, candidate: Approval, now: number): Approval {
  const reason = candidate.verdict ? undefined : whyUnreachable(candidate);
  const approval = reason ? applyEvent(candidate, { type: "unreachable", reason }, now).approval : candidate;
  return approval.verdict
    ? { ...approval, receipt: signVerdictReceipt(tx.notary, approval, approval.verdict) }
    : approval;
}

function saveApproval(tx: Transaction, approval: Approval, before?: Approval): void {
  const { id, runId, verdict } = approval;
  tx.put(APPROVALS, id, approval);
  tx.setTimer(id, nextTimerAt(approval));
  const [was, is] = [before ? pendingIndexes(before) : [], pendingIndexes(approval)];
  for (const index of was) if (!is.includes(index)) tx.unindex(index, id);
  for (const index of is) if (!was.includes(index)) tx.index(index, id, approval.createdAt);
  if (verdict) tx.index(DECIDED_APPROVALS, id, verdict.at, DECIDED_KEPT);
  // A run's approvals are kept for as long as the run is.
  if (verdict && !runId) tx.retire(APPROVALS, id, Math.max(0, approval.expiresAt - verdict.at));
  if (runId && verdict?.type === "approved") {
    // The run counts as queued from here on, so that everyone's first approved call goes before anyone's second.
    tx.index(busyRunsIndex(approval.requester), runId, verdict.at);
    tx.oweInTurn({ name: "resume", subject: runId }, busyRunsIndex(approval.requester));
  } else if (runId && (verdict || approval.edit)) tx.owe({ name: "resume", subject: runId });
  if (approval.onSlack && (before || !verdict)) tx.owe({ name: "redraw_approval", subject: id });
}
