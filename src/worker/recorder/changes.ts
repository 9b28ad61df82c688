import { sha256 } from "../../shared/base/wire/canonical.ts";
import type { ReceiptLink } from "../../shared/base/wire/receipt.ts";
import { saveRun } from "../../shared/operations/runs/save-run.ts";
import { APPROVALS, RUNS } from "../../shared/operations/tables.ts";
import { closePendingCommits } from "../../shared/operations/undo/pending-commits.ts";
import { dropUndoData } from "../../shared/operations/undo/undo-data.ts";
import { UNDO_MARKS } from "../../shared/operations/undo/undo-marks.ts";
import type { UndoneCall } from "../../shared/rules/approvals/approval.ts";
import { getCardId } from "../../shared/rules/approvals/batch.ts";
import { signUndoneReceipt } from "../../shared/rules/approvals/receipts.ts";
import type { SavedChange } from "../../shared/rules/calls/saved-change.ts";
import { listMadeCalls } from "../../shared/rules/runs/made-calls.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { type CallOutcome, readUndoPlan, type Step } from "../../shared/rules/runs/step.ts";
import { ignoreDamagedRecord } from "../../shared/store/redis/sealer.ts";
import type { Transaction } from "../../shared/store/transaction.ts";

/**
 * Adds to `tx` what follows from the changes that the latest steps of `trace` report. `run` is the record before those
 * steps. Gives what its `undo` is after them.
 */
export async function recordChanges(tx: Transaction, run: Run, trace: readonly Step[]): Promise<Run["undo"]> {
  const steps = trace.slice(run.traceLength);
  const outcomes = steps.flatMap((step) => (step.type === "result" ? step : step.type === "held" ? step.result : []));
  const made = outcomes.flatMap(({ changes }) => changes ?? []);
  const claim = trace[run.traceLength - 1];
  if (claim?.type === "claim" && claim.savesFirst) {
    // People may yet say that a call with an unknown outcome took effect.
    const unknown = steps.flatMap((step) => (step.type === "lost" && step.changes) || []);
    await closePendingCommits(tx, run, [...made, ...unknown]);
  }
  const plan = readUndoPlan(trace);
  const outcome = outcomes.at(-1);
  if (plan && outcome) await recordReversal(tx, plan.calls, outcome, await linkToUndo(tx, run, trace));
  if (!made.some(({ undo }) => undo)) return run.undo;
  const kept = listMadeCalls(trace).flatMap(({ changes }) => changes.flatMap(({ undo }) => undo ?? []));
  return { undone: 0, ...run.undo, changes: kept.length, until: Math.max(...kept.map(({ until }) => until)) };
}

async function linkToUndo(tx: Transaction, run: Run, trace: readonly Step[]): Promise<ReceiptLink> {
  const approvalId = trace.findLast((step) => step.type === "order")?.order.approvalId;
  const approval = approvalId ? await tx.get(APPROVALS, approvalId).catch(ignoreDamagedRecord) : undefined;
  const digest = approval?.receipt && sha256(approval.receipt.payload);
  return { run_id: run.id, approval_id: approvalId ?? null, receipt_digest: digest ?? null };
}

/** Marks what an undo has reversed, signs that, and drops the data. An undo that failed may have reversed one target. */
async function recordReversal(tx: Transaction, calls: UndoneCall[], by: CallOutcome, undo: ReceiptLink): Promise<void> {
  const isReversed = ({ target }: SavedChange): boolean =>
    by.outcome === "ok" || Boolean(by.changes?.some((change) => change.target === target));
  const at = Date.now();
  let count = 0;
  for (const call of calls) {
    const changes = call.changes.filter(isReversed);
    // A result that was held for review is reported twice.
    if (!changes[0] || (await tx.get(UNDO_MARKS, changes[0].id))?.done) continue;
    count += changes.length;
    for (const change of changes) {
      tx.put(UNDO_MARKS, change.id, { runId: undo.run_id, done: true });
      tx.retire(UNDO_MARKS, change.id);
      dropUndoData(tx, change);
    }
    const { runId, approvalId } = call;
    const isWhole = changes.length === call.changes.length;
    const approval = approvalId && isWhole ? await tx.get(APPROVALS, approvalId).catch(ignoreDamagedRecord) : undefined;
    const receipt = approval?.execution && signUndoneReceipt(tx.signer, approval.execution, undo, at);
    const detail = {
      tool: call.call.tool,
      changes: changes.map(({ id }) => id),
      undone_by: { ...undo },
      receipt: receipt && { ...receipt },
    };
    tx.audit({ event: "call.undone", at, runId, approvalId, detail });
    if (!approval || !receipt) continue;
    tx.put(APPROVALS, approval.id, { ...approval, undone: { runId: undo.run_id, receipt } });
    if (approval.onSlack) tx.enqueue({ name: "redraw_approval", subject: getCardId(approval) });
  }
  if (count === 0 || !calls[0]) return;
  const original = await tx.get(RUNS, calls[0].runId).catch(ignoreDamagedRecord);
  if (original?.undo)
    saveRun(tx, { ...original, undo: { ...original.undo, undone: original.undo.undone + count, by: undo.run_id } });
}
