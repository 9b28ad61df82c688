// The main entry turns on AsyncLocalStorage, which slows every promise of the process. Only `interrupt()` needs it.
import {
  Annotation,
  EmptyInputError,
  END,
  type LangGraphRunnableConfig,
  START,
  StateGraph,
} from "@langchain/langgraph/web";
import type { Step } from "../../shared/runs/step.ts";
import type { Write } from "../../shared/store/commit.ts";
import { SealError } from "../../shared/store/sealer.ts";
import type { Pass, PauseCheckpointer } from "../checkpoints/pause-checkpointer.ts";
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

/** Takes a run to its end, or to where people are needed. In that case it gives the writes that store its checkpoint. */
export type Graph = (context: RunContext) => Promise<Write[] | undefined>;

export function buildGraph(checkpointer: PauseCheckpointer): Graph {
  const progress = Annotation<Progress, readonly Step[]>({
    reducer: (before, steps) => steps.reduce(advance, before),
    default: noProgress,
  });
  const builder = new StateGraph(Annotation.Root({ progress })).addNode(
    Object.entries(NODES).map(([name, node]): [string, Recorded] => [name, recorded(node)]),
  );
  for (const from of [START, ...Object.keys(NODES)]) builder.addConditionalEdges(from, route);
  const graph = builder.compile({ checkpointer, interruptBefore: ["hold"] });

  /** From wherever these steps lead, or else from the checkpoint. */
  async function run(context: RunContext, steps?: Step[]): Promise<Write[] | undefined> {
    const pass: Pass = { resumes: !steps };
    const output = await graph.invoke(steps ? { progress: steps } : null, {
      configurable: { thread_id: context.recorder.run.id, pass, run: () => context },
      // Between pauses it is the recorder that makes steps durable.
      durability: "exit",
      // The planner node has the limit that people set, and explains it.
      recursionLimit: Number.MAX_SAFE_INTEGER,
    });
    return output.progress.ended ? undefined : pass.save?.();
  }

  return async (context) => {
    const { recorder, log } = context;
    const { length } = recorder.steps;
    if (recorder.run.state.status === "waiting") {
      try {
        return await run(context);
      } catch (error) {
        const isUnusable = [EmptyInputError, SealError, StaleCheckpoint].some((kind) => error instanceof kind);
        if (!isUnusable || recorder.steps.length > length) throw error;
        log.warn("The run's checkpoint could not be resumed. Going on from its trace.");
        await recorded(hold)(
          { progress: recorder.steps.reduce(advance, noProgress()) },
          { configurable: { run: () => context } },
        );
      }
    }
    return run(context, [...recorder.steps]);
  };
}

/** The checkpoint is of another pause than the one at which the trace ends. */
class StaleCheckpoint extends Error {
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
