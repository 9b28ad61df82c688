import type { Person } from "../../rules/people/person.ts";
import { personRunsIndex, RUNS, type Run } from "../../rules/runs/run.ts";
import type { Store } from "../../store/store.ts";

/** Newest first. */
export async function listRecentRuns(store: Store, person: Person, limit: number): Promise<Run[]> {
  const runs: Run[] = [];
  for await (const run of store.newest(RUNS, personRunsIndex(person), limit)) if (runs.push(run) >= limit) break;
  return runs;
}
