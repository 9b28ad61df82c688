import { Runnable, type RunnableConfig } from "@langchain/core/runnables";
// LangGraph's main entry point turns on AsyncLocalStorage, which slows every promise. Only `interrupt()` needs it.
import { Annotation, Command, END, START, StateGraph } from "@langchain/langgraph/web";
import type { CheckpointTuple } from "@langchain/langgraph-checkpoint";
import type { Step } from "../../shared/rules/runs/step.ts";
import type { RedisWrite } from "../../shared/store/redis/commit.ts";
import { ignoreDamagedRecord } from "../../shared/store/redis/sealer.ts";
import type { GraphInvocation, PauseCheckpointer } from "../checkpoints/pause-checkpointer.ts";
import { errorHandler } from "./nodes/error-handler.ts";
import { executor } from "./nodes/executor.ts";
import { gate } from "./nodes/gate.ts";
import { hold } from "./nodes/hold.ts";
import { planner } from "./nodes/planner.ts";
import { report } from "./nodes/report.ts";
import type { GraphNode, RunContext } from "./state/context.ts";
import { applyStep, initialProgress, type RunProgress } from "./state/progress.ts";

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
 *
 * A run of one call and no planner begins at the gate, and ends at `report` once that call has its result.
 */
function route({ progress }: GraphState): keyof typeof NODES | typeof END {
  if (progress.ended) return END;
  if (progress.calls.length === 0 && progress.noPlanner) return "report";
  if (progress.calls.length === 0) return progress.failed.length > 0 ? "error_handler" : "planner";
  if (progress.stage.at === "waiting") return "hold";
  return progress.stage.at === "ordered" ? "executor" : "gate";
}

const NODES = { planner, gate, hold, executor, error_handler: errorHandler, report };

interface GraphState {
  progress: RunProgress;
}

export interface RunGraph {
  /** Where a waiting run stopped. Undefined if that is lost or damaged. */
  loadCheckpoint(runId: string): Promise<CheckpointTuple | undefined>;
  /** Takes a run to its end, or to where people are needed. In that case it gives the writes that store its checkpoint. */
  run(context: RunContext, checkpoint: CheckpointTuple | undefined): Promise<RedisWrite[] | undefined>;
}

export function buildGraph(checkpointer: PauseCheckpointer): RunGraph {
  const progress = Annotation<RunProgress, readonly Step[]>({
    reducer: (before, steps) => steps.reduce(applyStep, before),
    default: initialProgress,
  });
  const nodes = Object.entries(NODES).map(([name, node]): [string, RoutedNode] => [name, new RoutedNode(node)]);
  const graph = new StateGraph(Annotation.Root({ progress }))
    .addNode(nodes)
    .addConditionalEdges(START, route)
    .compile({ checkpointer, interruptBefore: ["hold"] });

  return {
    loadCheckpoint: (runId) => checkpointer.latest(runId).catch(ignoreDamagedRecord),

    async run(context, checkpoint) {
      const { recorder, log } = context;
      const saved = checkpoint?.checkpoint.channel_values as Partial<GraphState> | undefined;
      const invocation: GraphInvocation = {
        from: saved?.progress?.length === recorder.steps.length ? checkpoint : undefined,
      };
      if (recorder.run.state.status === "waiting" && !invocation.from && !recorder.input) {
        log.warn("The run's checkpoint could not be resumed. Going on from its trace.");
        await runNode(hold, recorder.steps.reduce(applyStep, initialProgress()), context);
      }
      const output = await graph.invoke(invocation.from ? null : { progress: [...recorder.steps] }, {
        configurable: { thread_id: recorder.run.id, invocation, run: () => context },
        // Between pauses it is the recorder that makes steps durable.
        durability: "exit",
        // The planner node enforces the configured limit on steps, with a clear message.
        recursionLimit: Number.MAX_SAFE_INTEGER,
      });
      return output.progress.ended ? undefined : invocation.save?.();
    },
  };
}

/**
 * A node names its own successor, which costs less than a conditional edge. It is not a plain function, since LangGraph
 * builds a tracing context for each call of one.
 */
class RoutedNode extends Runnable<GraphState, Command> {
  readonly lc_namespace = ["holdpoint"];
  readonly #node: GraphNode;

  constructor(node: GraphNode) {
    super();
    this.#node = node;
  }

  async invoke({ progress }: GraphState, config?: RunnableConfig): Promise<Command> {
    const context: RunContext = config?.configurable?.run();
    const after = await runNode(this.#node, progress, context);
    const steps = context.recorder.steps.slice(progress.length);
    return new Command({ update: { progress: steps }, goto: route({ progress: after }) });
  }
}

/** Gives the progress after every step that was recorded meanwhile, such as the claim, which the executor records itself. */
async function runNode(node: GraphNode, progress: RunProgress, context: RunContext): Promise<RunProgress> {
  context.cancelled.throwIfAborted();
  if (progress.stage.at === "proposed") await context.takePlanningSlot();
  await context.recorder.record(await node(progress, context));
  const after = context.recorder.steps.slice(progress.length).reduce(applyStep, progress);
  // Someone is waiting for an approved call, so it goes on to the gate and the executor within the same graph step.
  const next = route({ progress: after });
  const isApproved = (next === "gate" ? after : progress).stage.at === "approved";
  return isApproved && (next === "gate" || next === "executor") ? runNode(NODES[next], after, context) : after;
}
