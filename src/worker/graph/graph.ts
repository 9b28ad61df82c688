// The main entry turns on AsyncLocalStorage, which slows every promise of the process. Only `interrupt()` needs it.
import { Annotation, Command, END, type LangGraphRunnableConfig, START, StateGraph } from "@langchain/langgraph/web";
import type { CheckpointTuple } from "@langchain/langgraph-checkpoint";
import type { Step } from "../../shared/rules/runs/step.ts";
import type { RedisWrite } from "../../shared/store/redis/commit.ts";
import { unlessDamaged } from "../../shared/store/redis/sealer.ts";
import type { Pass, PauseCheckpointer } from "../checkpoints/pause-checkpointer.ts";
import { errorHandler } from "./nodes/error-handler.ts";
import { executor } from "./nodes/executor.ts";
import { gate } from "./nodes/gate.ts";
import { hold } from "./nodes/hold.ts";
import { planner } from "./nodes/planner.ts";
import type { Node, RunContext } from "./state/context.ts";
import { advance, noProgress, type Progress } from "./state/progress.ts";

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

export interface Graph {
  /** Where a waiting run stopped. Undefined if that is lost or damaged. */
  checkpointOf(runId: string): Promise<CheckpointTuple | undefined>;
  /** Takes a run to its end, or to where people are needed. In that case it gives the writes that store its checkpoint. */
  run(context: RunContext, checkpoint: CheckpointTuple | undefined): Promise<RedisWrite[] | undefined>;
}

export function buildGraph(checkpointer: PauseCheckpointer): Graph {
  const progress = Annotation<Progress, readonly Step[]>({
    reducer: (before, steps) => steps.reduce(advance, before),
    default: noProgress,
  });
  const nodes = Object.entries(NODES).map(([name, node]): [string, Routed] => [name, routed(node)]);
  const graph = new StateGraph(Annotation.Root({ progress }))
    .addNode(nodes)
    .addConditionalEdges(START, route)
    .compile({ checkpointer, interruptBefore: ["hold"] });

  return {
    checkpointOf: (runId) => checkpointer.latest(runId).catch(unlessDamaged),

    async run(context, checkpoint) {
      const { recorder, log } = context;
      const saved = checkpoint?.checkpoint.channel_values as Partial<State> | undefined;
      const pass: Pass = { from: saved?.progress?.length === recorder.steps.length ? checkpoint : undefined };
      if (recorder.run.state.status === "waiting" && !pass.from) {
        log.warn("The run's checkpoint could not be resumed. Going on from its trace.");
        await perform(hold, recorder.steps.reduce(advance, noProgress()), context);
      }
      const output = await graph.invoke(pass.from ? null : { progress: [...recorder.steps] }, {
        configurable: { thread_id: recorder.run.id, pass, run: () => context },
        // Between pauses it is the recorder that makes steps durable.
        durability: "exit",
        // The planner node has the limit that people set, and explains it.
        recursionLimit: Number.MAX_SAFE_INTEGER,
      });
      return output.progress.ended ? undefined : pass.save?.();
    },
  };
}

type Routed = (state: State, config: LangGraphRunnableConfig) => Promise<Command>;

/** A node names its own successor, which costs less than a conditional edge. */
function routed(node: Node): Routed {
  return async ({ progress }, { configurable }) => {
    const steps = await perform(node, progress, configurable?.run());
    return new Command({ update: { progress: steps }, goto: route({ progress: steps.reduce(advance, progress) }) });
  };
}

/** Gives all the steps that were recorded meanwhile: the executor records its claim itself. */
async function perform(node: Node, progress: Progress, context: RunContext): Promise<Step[]> {
  context.cancelled.throwIfAborted();
  if (progress.stage.at === "proposed") await context.takePlanningSlot();
  await context.recorder.record(await node(progress, context));
  return context.recorder.steps.slice(progress.length);
}
