import type { Person } from "../../rules/people/person.ts";
import { mergeRedactions, type RedactionState } from "../../rules/redaction/redaction-state.ts";
import { KnownValues } from "../../rules/redaction/scan/known-values.ts";
import type { Run } from "../../rules/runs/run.ts";
import type { TracedStep } from "../../rules/runs/step.ts";
import { collectRedactions, type Step } from "../../rules/runs/step.ts";
import type { Store } from "../../store/store.ts";
import { personRunsIndex, RUNS, TRACES } from "../tables.ts";

/** Newest first. */
export async function listRecentRuns(store: Store, person: Person, limit: number): Promise<Run[]> {
  const runs: Run[] = [];
  for await (const run of store.newest(RUNS, personRunsIndex(person), limit)) if (runs.push(run) >= limit) break;
  return runs;
}

/** As many as a worker reads of a conversation. */
const MAX_EARLIER_RUNS = 10;

/** What a follow-up repeats of the values that the run `parentId`, and those before it, hide. */
export async function loadRepeatedRedactions(
  task: string,
  store: Store,
  parentId: string | undefined,
): Promise<RedactionState> {
  const traces: Step[][] = [];
  for (let id = parentId; id && traces.length < MAX_EARLIER_RUNS; ) {
    const earlier = await store.get(RUNS, id);
    if (!earlier) break;
    traces.push(await store.entries(TRACES, id, earlier.traceLength));
    // A run that has begun holds all that was hidden before it.
    id = earlier.traceLength > 1 ? undefined : earlier.parentId;
  }
  const found = new KnownValues(collectRedactions(traces.flat()).values).find(task);
  const values = found.map(({ start, end }) => task.slice(start, end));
  // Repeating a value says nothing new about where it came from.
  return mergeRedactions([{ fields: [], values, labelled: values }]);
}

export function loadTrace(store: Store, run: Run): Promise<TracedStep[]> {
  return store.entries(TRACES, run.id, run.traceLength);
}
