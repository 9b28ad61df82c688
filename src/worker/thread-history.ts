import { RUNS, TRACES } from "../shared/operations/tables.ts";
import { isSamePerson } from "../shared/rules/people/person.ts";
import type { RedactionState } from "../shared/rules/redaction/redaction-state.ts";
import type { Message } from "../shared/rules/runs/message.ts";
import type { Run } from "../shared/rules/runs/run.ts";
import { collectRedactions, type Step } from "../shared/rules/runs/step.ts";
import { buildTranscript, listOpenCalls } from "../shared/rules/runs/transcript.ts";
import type { Store } from "../shared/store/store.ts";
import { resultStep } from "./graph/steps/results.ts";

const MAX_EARLIER_RUNS = 10;

const STILL_GOING = "This belongs to an earlier run that is still going. It has no result yet. Do not repeat it.";
const REPLACED = { outcome: "cancelled", content: "It was withdrawn before it ran, for a correction." } as const;
const WITHHELD =
  "That task was another person's. Its calls and its answer are left out, since they may hold results that were approved for that person alone.";

interface EarlierRun {
  run: Run;
  trace: Step[];
}

/**
 * The conversation that a run continues, and what was redacted in it. An approval is given for one person's task, so from
 * the first run with a result that was approved for someone else, other people's runs are there with their tasks only.
 */
export async function loadThreadHistory(
  store: Store,
  run: Run,
): Promise<{ messages: Message[]; hidden: RedactionState }> {
  const { runs, isComplete } = await loadEarlierRuns(store, run);
  // A run can repeat whatever it inherited, even from a run that is no longer in sight.
  let mayHoldGated = !isComplete;
  const messages = runs.flatMap((earlier) => {
    if (isSamePerson(earlier.run.requester, run.requester)) return fullMessages(earlier);
    mayHoldGated ||= earlier.trace.some(isGated);
    return mayHoldGated ? taskOnlyMessages(earlier) : fullMessages(earlier);
  });
  return { messages, hidden: collectRedactions(runs.flatMap(({ trace }) => trace)) };
}

/** Oldest first. `isComplete`: they go back to the start of the thread. */
async function loadEarlierRuns(store: Store, { parentId }: Run): Promise<{ runs: EarlierRun[]; isComplete: boolean }> {
  const runs: EarlierRun[] = [];
  let id = parentId;
  while (id && runs.length < MAX_EARLIER_RUNS) {
    const run = await store.get(RUNS, id);
    if (!run) break;
    runs.unshift({ run, trace: await store.entries(TRACES, id, run.traceLength) });
    id = run.parentId;
  }
  return { runs, isComplete: !id };
}

function isGated(step: Step): boolean {
  return step.type === "held" || (step.type === "order" && step.order.approvalId !== undefined);
}

function fullMessages({ run, trace }: EarlierRun): Message[] {
  const result = run.replacedBy ? REPLACED : ({ outcome: "unknown", content: STILL_GOING } as const);
  const open = listOpenCalls(trace).map((call) => resultStep(call, result));
  // The new run has the thread as it is now.
  const steps = trace.map((step) =>
    step.type === "task" ? { ...step, context: { ...step.context, thread: [] } } : step,
  );
  return buildTranscript([...steps, ...open]);
}

function taskOnlyMessages({ run }: EarlierRun): Message[] {
  return [
    { role: "user", content: run.task },
    { role: "assistant", content: WITHHELD, calls: [] },
  ];
}
