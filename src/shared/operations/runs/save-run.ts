import type { Run } from "../../rules/runs/run.ts";
import type { Transaction } from "../../store/transaction.ts";
import { busyRunsIndex, RUNS } from "../tables.ts";

export function saveRun(tx: Transaction, run: Run): void {
  tx.put(RUNS, run.id, run);
  const isBusy = run.state.status === "queued" || run.state.status === "running";
  if (isBusy) tx.index(busyRunsIndex(run.requester), run.id, run.createdAt);
  else tx.unindex(busyRunsIndex(run.requester), run.id);
  if (run.origin.via === "slack") tx.enqueue({ name: "redraw_run", subject: run.id });
}
