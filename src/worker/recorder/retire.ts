import { APPROVALS } from "../../shared/approvals/approval.ts";
import { RUNS } from "../../shared/runs/run.ts";
import { type Step, TRACES } from "../../shared/runs/step.ts";
import { keys } from "../../shared/store/keys.ts";
import type { Transaction } from "../../shared/store/transaction.ts";

/** An ended run needs no checkpoint, and the rest of it is kept for the retention period. Its audit entries stay. */
export function retireRun(tx: Transaction, runId: string, trace: readonly Step[]): void {
  tx.writes.push(["DEL", keys.checkpoints(runId)]);
  tx.retire(RUNS, runId);
  tx.retire(TRACES, runId);
  for (const step of trace) if (step.type === "wait") tx.retire(APPROVALS, step.approvalId);
}
