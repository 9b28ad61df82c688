import { APPROVALS } from "../shared/approvals/approval.ts";
import { hasEnded, RUNS, type Run } from "../shared/runs/run.ts";
import { TRACES } from "../shared/runs/step.ts";
import { Lease } from "../shared/store/lease.ts";
import { SealError } from "../shared/store/sealer.ts";
import { RedisCheckpointer } from "./checkpoints/checkpointer.ts";
import { cutShort } from "./cut-short.ts";
import type { Agent, RunContext } from "./graph/context.ts";
import { type Graph, StaleCheckpoint } from "./graph/graph.ts";
import { historyOf } from "./history.ts";
import { Recorder, RunCancelled } from "./recorder/recorder.ts";
import { revise } from "./revise.ts";

const CANCELLATION_POLL_MS = 500;

/** Takes a run as far as it can go: to its end, or to the next hold point. Any job for the run does this, however often. */
export function drive(runId: string, agent: Agent, graph: Graph, stopping: AbortSignal): Promise<void> {
  const { store } = agent;
  return Lease.hold(store.redis, runId, async (lease) => {
    const run = await store.get(RUNS, runId);
    if (!run || hasEnded(run.state)) return;
    if (run.state.status === "waiting" && !run.cancelledBy) {
      const approval = await store.need(APPROVALS, run.state.approvalId);
      if (!approval.verdict) return revise(approval, agent);
    }

    const recorder = await openRecorder(agent, lease, run);
    const poll = setInterval(() => recorder.lookForCancellation().catch(() => {}), CANCELLATION_POLL_MS);
    try {
      const history = await historyOf(store, run);
      if (run.traceLength === 1 && history.hidden.fields.length > 0)
        await recorder.record([{ type: "hide", ...history.hidden }]);
      const context: RunContext = {
        ...agent,
        recorder,
        history: history.messages,
        cancelled: recorder.cancelled,
        stopping,
      };
      const interruptId = await runGraph(graph, context, new RedisCheckpointer(store.redis, store.sealer, lease));
      if (interruptId) {
        agent.log.info({ approval_id: await recorder.pause(interruptId) }, "The run waits for people.");
        return;
      }
    } catch (error) {
      if (!(error instanceof RunCancelled)) throw error;
      await recorder.record(cutShort(recorder.steps, "cancelled", error.message));
    } finally {
      clearInterval(poll);
    }
    await recorder.commit();
    agent.log.info({ status: recorder.run.state.status, ...recorder.run.usage }, "The run has ended.");
  });
}

export async function openRecorder({ store }: Agent, lease: Lease, run: Run): Promise<Recorder> {
  const recorder = new Recorder(store, lease, run, await store.entries(TRACES, run.id, run.traceLength));
  const last = recorder.steps.at(-1);
  if (last?.type === "claim") {
    const reason = "The worker stopped after it had begun the call, and before it recorded a result.";
    await recorder.record([{ type: "lost", callId: last.callId, reason, approvalId: last.approvalId }]);
  }
  return recorder;
}

async function runGraph(
  graph: Graph,
  context: RunContext,
  checkpointer: RedisCheckpointer,
): Promise<string | undefined> {
  const { recorder } = context;
  const { id, state } = recorder.run;
  if (state.status === "waiting") {
    const stepsBefore = recorder.steps.length;
    const interruptId = await graph({ resume: state.interruptId }, context, checkpointer).catch((error: unknown) => {
      if (!(error instanceof StaleCheckpoint || error instanceof SealError) || recorder.steps.length > stepsBefore)
        throw error;
      return undefined;
    });
    if (recorder.steps.length > stepsBefore) return interruptId;
    // LangGraph resumes a missing or spent checkpoint by doing nothing, and reports no error.
    context.log.warn("The run's checkpoint could not be resumed. Going on from its trace.");
  }
  // A worker died between pauses, so the trace is ahead of any checkpoint.
  if (state.status !== "queued") await checkpointer.deleteThread(id);
  return graph({ steps: [...recorder.steps] }, context, checkpointer);
}
