import {
  Annotation,
  type BaseCheckpointSaver,
  Command,
  END,
  INTERRUPT,
  isInterrupted,
  type LangGraphRunnableConfig,
  START,
  StateGraph,
} from "@langchain/langgraph";
import type { Step } from "../../shared/runs/step.ts";
import type { Node, RunContext } from "./context.ts";
import { errorHandler } from "./nodes/error-handler.ts";
import { executor } from "./nodes/executor.ts";
import { gate } from "./nodes/gate.ts";
import { hold } from "./nodes/hold.ts";
import { planner } from "./nodes/planner.ts";
import { advance, noProgress, type Progress } from "./progress.ts";

/*
 *   ┌──────────► planner ──── no calls ────► end
 *   │               │
 *   │               ▼
 *   │   ┌───────► gate ◄──── approved ──┐
 *   │   │ next      │ └──── gated ───► hold ── denied, expired ──► end
 *   │   │ call      ▼
 *   ├───┴────── executor
 *   │               │ a call failed
 *   └──────── error_handler ── too often ──► end
 */
function route({ progress }: State): keyof typeof NODES | typeof END {
  if (progress.ended) return END;
  if (progress.calls.length === 0) return progress.failed.length > 0 ? "error_handler" : "planner";
  if (progress.stage.at === "waiting") return "hold";
  return progress.stage.at === "ordered" ? "executor" : "gate";
}

const NODES = { planner, gate, hold, executor, error_handler: errorHandler };

interface State {
  progress: Progress;
}

/** Where a pass through the graph begins: at the place where it stopped, or wherever these steps lead. */
type Entry = { resume: string } | { steps: readonly Step[] };

/** Runs until the end, or until people are needed. In that case it gives the id of the interrupt, which is checkpointed. */
export type Graph = (
  entry: Entry,
  context: RunContext,
  checkpointer: BaseCheckpointSaver,
) => Promise<string | undefined>;

export function buildGraph(): Graph {
  const progress = Annotation<Progress, readonly Step[]>({
    reducer: (before, steps) => steps.reduce(advance, before),
    default: noProgress,
  });
  const builder = new StateGraph(Annotation.Root({ progress })).addNode(
    Object.entries(NODES).map(([name, node]): [string, Recorded] => [name, recorded(node)]),
  );
  for (const from of [START, ...Object.keys(NODES)]) builder.addConditionalEdges(from, route);

  return async (entry, context, checkpointer) => {
    const input = "resume" in entry ? new Command({ resume: { [entry.resume]: true } }) : { progress: entry.steps };
    const output = await builder.compile({ checkpointer }).invoke(input, {
      configurable: { thread_id: context.recorder.run.id, run: () => context },
      // Between pauses it is the recorder that makes steps durable.
      durability: "exit",
      // The planner node has the limit that people set, and explains it.
      recursionLimit: Number.MAX_SAFE_INTEGER,
    });
    return isInterrupted(output) ? output[INTERRUPT][0]?.id : undefined;
  };
}

/** The checkpoint was written by a worker that died before it could store the steps that led there. */
export class StaleCheckpoint extends Error {
  override readonly name = "StaleCheckpoint";
}

type Recorded = (state: State, config: LangGraphRunnableConfig) => Promise<{ progress: Step[] }>;

function recorded(node: Node): Recorded {
  return async ({ progress }, { configurable }) => {
    const context: RunContext = configurable?.run();
    const { recorder } = context;
    if (progress.length !== recorder.steps.length) throw new StaleCheckpoint();
    context.cancelled.throwIfAborted();
    await recorder.record(await node(progress, context));
    return { progress: recorder.steps.slice(progress.length) };
  };
}
