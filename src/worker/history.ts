import type { Message } from "../shared/runs/message.ts";
import { RUNS, type Run } from "../shared/runs/run.ts";
import { type Hidden, hiddenIn, type Step, TRACES } from "../shared/runs/step.ts";
import { openCalls, transcript } from "../shared/runs/transcript.ts";
import type { Store } from "../shared/store/store.ts";
import { resultOf } from "./graph/endings.ts";

const MAX_EARLIER_RUNS = 10;

/** The conversation that a run continues, and what was redacted in it. */
export async function historyOf(store: Store, run: Run): Promise<{ messages: Message[]; hidden: Hidden }> {
  const traces: Step[][] = [];
  for (let id = run.parentId; id && traces.length < MAX_EARLIER_RUNS; ) {
    const earlier = await store.get(RUNS, id);
    if (!earlier) break;
    const trace = await store.entries(TRACES, id, earlier.traceLength);
    const content = "This belongs to an earlier run that is still going. It has no result yet. Do not repeat it.";
    traces.unshift([...trace, ...openCalls(trace).map((call) => resultOf(call, { outcome: "unknown", content }))]);
    id = earlier.parentId;
  }
  return { messages: transcript(traces.flat()), hidden: hiddenIn(traces.flat()) };
}
