import { returnStandingUse } from "../../shared/operations/standing/use-standing.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import type { ExecutionOutcome } from "../../shared/rules/approvals/approval.ts";
import { signExecutionReceipt } from "../../shared/rules/approvals/receipts.ts";
import { approvalAuditEntry } from "../../shared/rules/audit/approval-entries.ts";
import { mergeRedactions, type RedactionState } from "../../shared/rules/redaction/redaction-state.ts";
import type { CallOutcome, Step } from "../../shared/rules/runs/step.ts";
import { ignoreDamagedRecord } from "../../shared/store/redis/sealer.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import { closeBatchedCalls } from "./batch-calls.ts";

/** Stores on each approval the outcome of the call that it approved, with a signed execution receipt. `stored` are the steps before these. */
export async function saveExecutionOutcomes(
  tx: Transaction,
  steps: readonly Step[],
  hidden: RedactionState,
  stored: readonly Step[],
): Promise<void> {
  const outcomes = findExecutionOutcomes(steps);
  await closeBatchedCalls(tx, steps, stored, outcomes);
  const previous = stored.at(-1);
  // An approval that people gave serves for the next claim too. A use of a standing approval ends with its claim.
  if (previous?.type === "claim" && previous.approvalId && steps.some(({ type }) => type === "release")) {
    const approval = await tx.get(APPROVALS, previous.approvalId).catch(ignoreDamagedRecord);
    if (approval && (await returnStandingUse(tx, approval)))
      outcomes.set(approval.id, { type: "not_run", reason: "It did nothing, and its use was given back." });
  }
  for (const [id, outcome] of outcomes) {
    const approval = await tx.get(APPROVALS, id).catch(ignoreDamagedRecord);
    if (approval?.verdict?.type !== "approved" || !approval.receipt) continue;
    // After a restore, nobody can sign that the call was not run.
    const wasRestored = outcome.type === "asked_again" && outcome.why === "restored";
    const execution = signExecutionReceipt(
      tx.signer,
      approval,
      approval.receipt,
      wasRestored ? { type: "unknown" } : outcome,
      Date.now(),
    );
    tx.audit(approvalAuditEntry(approval, "approval.executed", { outcome: outcome.type, receipt: { ...execution } }));
    tx.put(APPROVALS, id, {
      ...approval,
      aftermath: outcome,
      execution,
      hidden: mergeRedactions([approval.hidden, hidden]),
    });
    if (approval.onSlack && !approval.batch) tx.enqueue({ name: "redraw_approval", subject: id });
  }
}

/** The latest outcome in these steps for each approved call, by the id of its approval. */
function findExecutionOutcomes(steps: readonly Step[]): Map<string, ExecutionOutcome> {
  const found = new Map<string, ExecutionOutcome>();
  for (const step of steps) {
    if (step.type === "stale") found.set(step.approvalId, { type: "asked_again", why: step.why });
    if (step.type === "lost" && step.approvalId) found.set(step.approvalId, { type: "unknown" });
    if (step.type === "result" && step.approvalId) found.set(step.approvalId, toExecutionOutcome(step));
    if (step.type === "held" && step.result.approvalId) {
      found.set(
        step.result.approvalId,
        toExecutionOutcome({ ...step.result, content: "The error is held for review." }),
      );
    }
  }
  return found;
}

function toExecutionOutcome({ outcome, content, fromTool, changes }: CallOutcome): ExecutionOutcome {
  if (outcome === "ok") return { type: "done", ...(changes && { changes }) };
  return { type: fromTool ? "failed" : "not_run", reason: content };
}
