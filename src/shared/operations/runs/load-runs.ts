import type { Person } from "../../rules/people/person.ts";
import { RUNS, type Run, runsOf } from "../../rules/runs/run.ts";
import type { Store } from "../../store/store.ts";

/** Newest first. */
export async function recentRuns(store: Store, person: Person, limit: number): Promise<Run[]> {
  const runs: Run[] = [];
  for await (const run of store.newest(RUNS, runsOf(person), limit)) if (runs.push(run) >= limit) break;
  return runs;
}
