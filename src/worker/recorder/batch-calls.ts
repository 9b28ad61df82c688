import { recordEvent } from "../../shared/operations/approvals/record-event.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import type { ExecutionOutcome } from "../../shared/rules/approvals/approval.ts";
import { listBatchedCalls, type Step } from "../../shared/rules/runs/step.ts";
import { ignoreDamagedRecord } from "../../shared/store/redis/sealer.ts";
import type { Transaction } from "../../shared/store/transaction.ts";

/** A redraw reads the whole batch, so a card shows its progress only at every so many calls. */
const CALLS_PER_REDRAW = 50;

/**
 * Closes the approvals of batched calls that `steps` end without using them, and has their cards redrawn. `outcomes` are
 * those that the steps give by themselves. The outcomes of approved calls that were not run are added to them.
 */
export async function closeBatchedCalls(
  tx: Transaction,
  steps: readonly Step[],
  stored: readonly Step[],
  outcomes: Map<string, ExecutionOutcome>,
): Promise<void> {
  const results = new Map(steps.flatMap((step) => (step.type === "result" ? [[step.callId, step] as const] : [])));
  if (results.size + outcomes.size === 0) return;
  const batched = listBatchedCalls(stored).filter(
    ({ callId, approvalId }) => results.has(callId) || outcomes.has(approvalId),
  );
  const cards = new Set<string>();
  const loading = batched.map(({ approvalId }) => tx.get(APPROVALS, approvalId).catch(ignoreDamagedRecord));
  for (const [at, approval] of (await Promise.all(loading)).entries()) {
    if (!approval?.batch) continue;
    const { id, verdict, aftermath, batch } = approval;
    const result = results.get(batched[at]?.callId ?? "");
    if (!verdict) recordEvent(tx, approval, { type: "cancel" });
    else if (verdict.type === "approved" && result && !aftermath && !outcomes.has(id))
      outcomes.set(id, { type: "not_run", reason: result.content });
    const isUsual = outcomes.get(id)?.type === "done" && batch.position % CALLS_PER_REDRAW !== 0;
    if (approval.onSlack && (!isUsual || batch.position === batch.size - 1)) cards.add(batch.id);
  }
  for (const id of cards) tx.enqueue({ name: "redraw_approval", subject: id });
}
