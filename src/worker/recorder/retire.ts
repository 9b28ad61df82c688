import { APPROVALS, RUNS, TRACES } from "../../shared/operations/tables.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import type { Transaction } from "../../shared/store/transaction.ts";

/** An ended run needs no checkpoint, and the rest of it is kept for the retention period. Its audit entries stay. */
export function retireRun(tx: Transaction, runId: string, approvalIds: readonly string[]): void {
  tx.writes.push(["DEL", keys.checkpoints(runId)]);
  tx.retire(RUNS, runId);
  tx.retire(TRACES, runId);
  for (const id of approvalIds) tx.retire(APPROVALS, id);
}
