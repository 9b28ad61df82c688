import type { Approval, ReviewAction } from "../../rules/approvals/approval.ts";
import { toFirstCall } from "../../rules/approvals/batch.ts";
import { concludeApproval, reconcileWithPolicy } from "../../rules/approvals/reconcile.ts";
import { type ApprovalEvent, applyEvent, nextTimerAt, type Transition } from "../../rules/approvals/state-machine.ts";
import { noteVoidedVotes } from "../../rules/approvals/voided-votes.ts";
import { refusalAuditEntry, transitionAuditEntries } from "../../rules/audit/approval-entries.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { APPROVALS, busyRunsIndex, DECIDED_APPROVALS, pendingIndexes } from "../tables.ts";
import { loadCard } from "./load-card.ts";
import { saveRowPages } from "./row-pages.ts";

const DECIDED_KEPT = 1000;

/** Brings a pending approval under the policy as it is now. */
export function reapplyPolicy(store: Store, policy: Policy, approvalId: string): Promise<void> {
  return store.transact(async (tx) => {
    const stored = await loadCard(tx, approvalId);
    if (stored) recordEvent(tx, stored, { type: "tick" }, reconcileWithPolicy(stored, policy, Date.now()));
  });
}

/** Applies something that happened with no person's act behind it. */
export function applySystemEvent(
  store: Store,
  approvalId: string,
  event: Exclude<ApprovalEvent, ReviewAction>,
): Promise<void> {
  return store.transact(async (tx) => {
    const stored = await loadCard(tx, approvalId);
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
  const why = event.type === "revised" ? "edited" : event.type === "restored" ? "restored" : "policy_changed";
  const approval = concludeApproval(tx.signer, noteVoidedVotes(stored, result.approval, why), now);
  for (const entry of transitionAuditEntries(stored, approval, event)) tx.audit(entry);
  const overruled = approval.verdict ? (stored.deferred ?? []) : [];
  for (const { by, via } of overruled) tx.audit(refusalAuditEntry(approval, by, via, "already_decided"));
  saveApproval(tx, approval, stored);
  return { ...result, approval };
}

export function saveApproval(tx: Transaction, approval: Approval, before?: Approval): void {
  const { id, runId, verdict, calls, batch } = approval;
  if (calls) {
    saveApproval(tx, toFirstCall(approval), before && toFirstCall(before));
    if (before && !verdict) return;
    for (const [at, call] of calls.entries()) if (at > 0) saveApproval(tx, call, before?.calls?.[at]);
    return;
  }
  tx.put(APPROVALS, id, saveRowPages(tx, approval, before));
  // The first call of a batch has the card, the timer and the place in inboxes for all of them.
  if (batch && batch.position > 0) return;
  tx.setTimer(id, nextTimerAt(approval));
  const [was, is] = [before ? pendingIndexes(before) : [], pendingIndexes(approval)];
  for (const index of was) if (!is.includes(index)) tx.unindex(index, id);
  for (const index of is) if (!was.includes(index)) tx.index(index, id, approval.createdAt);
  if (verdict) tx.index(DECIDED_APPROVALS, id, verdict.at, DECIDED_KEPT);
  // A run's approvals are kept for as long as the run is.
  if (verdict && !runId) tx.retire(APPROVALS, id, Math.max(0, approval.expiresAt - verdict.at));
  // A use of a standing approval is opened by the worker that is running its call, and nobody waits for it.
  if (verdict?.type === "approved" && verdict.under) return;
  if (runId && verdict?.type === "approved") {
    // The run counts as queued from here on, so that everyone's first approved call goes before anyone's second.
    tx.index(busyRunsIndex(approval.requester), runId, verdict.at);
    tx.enqueueInTurn({ name: "resume", subject: runId }, busyRunsIndex(approval.requester));
  } else if (runId && (verdict || approval.edit)) tx.enqueue({ name: "resume", subject: runId });
  if (approval.onSlack && (before || !verdict)) tx.enqueue({ name: "redraw_approval", subject: id });
}
