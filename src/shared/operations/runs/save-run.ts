import type { Run } from "../../rules/runs/run.ts";
import { hasEnded, isPaused } from "../../rules/runs/run.ts";
import type { Transaction } from "../../store/transaction.ts";
import { busyRunsIndex, openCallsIndex, PAUSED_CALLS, RUNNING_RUNS, RUNS } from "../tables.ts";

export function saveRun(tx: Transaction, run: Run): void {
  tx.put(RUNS, run.id, run);
  const { status } = run.state;
  const indexes: [name: string, belongs: boolean][] = [
    [busyRunsIndex(run.requester), status === "running" || (status === "queued" && !isPaused(run.state))],
    [RUNNING_RUNS, status === "running"],
    [PAUSED_CALLS, isPaused(run.state)],
  ];
  if (run.origin.via === "api" && run.origin.call)
    indexes.push([openCallsIndex(run.origin.keyId), !hasEnded(run.state)]);
  for (const [name, belongs] of indexes) {
    if (belongs) tx.index(name, run.id, run.createdAt);
    else tx.unindex(name, run.id);
  }
  if (run.origin.via === "slack") tx.enqueue({ name: "redraw_run", subject: run.id });
}
