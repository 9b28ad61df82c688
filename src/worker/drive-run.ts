import type { CheckpointTuple } from "@langchain/langgraph-checkpoint";
import { waitForObjections } from "../shared/operations/approvals/objections.ts";
import { loadPause, Paused } from "../shared/operations/pause/load-pause.ts";
import { latestRestore } from "../shared/operations/restores/mark-restored.ts";
import { APPROVALS, RUNS, TRACES } from "../shared/operations/tables.ts";
import { judgeCall } from "../shared/rules/policy/judge-call.ts";
import { hasEnded, isPaused, type Run } from "../shared/rules/runs/run.ts";
import { readUndoPlan } from "../shared/rules/runs/step.ts";
import { Lease } from "../shared/store/redis/lease.ts";
import { applyEdit } from "./apply-edit.ts";
import { WaitsForAnswer } from "./graph/executor/input-rounds.ts";
import { lookUpOutcome } from "./graph/executor/look-up-outcome.ts";
import type { RunGraph } from "./graph/graph.ts";
import type { RunContext, WorkerContext } from "./graph/state/context.ts";
import { applyStep, currentCall, initialProgress } from "./graph/state/progress.ts";
import { abortRunSteps } from "./graph/steps/abort-run.ts";
import { escapeMarkdown } from "./graph/steps/results.ts";
import type { IsDenied } from "./mcp/common/toolbox.ts";
import { withConversation } from "./mcp/conversation-toolbox.ts";
import { withoutDatabaseAddress } from "./mcp/direct-call-toolbox.ts";
import { withUndo } from "./mcp/undo-toolbox.ts";
import { RunCancelled, RunRecorder } from "./recorder/recorder.ts";
import { saveUploads } from "./save-uploads.ts";
import { type JobSlot, NoFreeSlot } from "./slots.ts";
import { loadThreadHistory } from "./thread-history.ts";

const CANCELLATION_POLL_MS = 500;
const WORKER_STOPPED = "The worker stopped after it had begun the call, and before it recorded a result.";

/**
 * Advances a run until it ends or has to wait for people. Every job for the run calls this, and repeating it is safe.
 */
export function driveRun(
  runId: string,
  worker: WorkerContext,
  graph: RunGraph,
  stopping: AbortSignal,
  slot: JobSlot,
): Promise<void> {
  const { store } = worker;
  let earlyRestoredAt: number | undefined;
  return Lease.whenNeeded(store.redis, runId, async (lease) => {
    const run = await store.get(RUNS, runId, lease);
    if (!run || hasEnded(run.state)) return;
    if (!run.cancelledBy) {
      if (isPaused(run.state)) return;
      await waitForObjections(store, run);
      await slot.take(run.state.status === "waiting" ? "approvedCall" : "planning", run.requester.id);
    }
    const approvalId = run.state.status === "waiting" && !run.cancelledBy ? run.state.approvalId : undefined;
    const [recorder, approval, stoppedAt] = await Promise.all([
      openRecorder(worker, lease, run, { looksUp: true }),
      approvalId && store.getOrThrow(APPROVALS, approvalId, lease),
      run.state.status === "waiting" ? graph.loadCheckpoint(runId) : undefined,
      approvalId && readAhead(lease),
    ]);
    // Another worker may be working on the run. Taking the lease now finds that out before any work is done.
    if (run.state.status === "running") await recorder.takeLease();
    if (approval && !approval.verdict && !approval.edit) return;

    const isDenied: IsDenied = (call) => judgeCall(worker.policy.current(), call).effect === "deny";
    const undo = { store, limits: worker.undo, plan: readUndoPlan(recorder.steps) };
    const ofRun = withoutDatabaseAddress(worker.toolbox.forRun(recorder, stopping, isDenied), run, worker.databaseUrl);
    const toolbox = withUndo(withConversation(ofRun, recorder), undo);
    try {
      if (!approval || approval.verdict) return await advanceRun({ ...worker, toolbox }, recorder, stoppedAt);
      await recorder.takeLease();
      await applyEdit(await store.getOrThrow(APPROVALS, approval.id), { ...worker, toolbox });
    } finally {
      await toolbox.close();
    }
  });

  /** What an approved call needs on its way. Read with the run's records, it costs no round trip of its own. */
  async function readAhead(lease: Lease): Promise<void> {
    [earlyRestoredAt] = await Promise.all([latestRestore(store), loadPause(store.asSeenBy(lease))]);
  }

  async function getRestoredAt(): Promise<number> {
    const early = earlyRestoredAt;
    earlyRestoredAt = undefined;
    return early ?? latestRestore(store);
  }

  async function advanceRun(worker: WorkerContext, recorder: RunRecorder, stoppedAt?: CheckpointTuple): Promise<void> {
    const { run } = recorder;
    const poll = setInterval(() => recorder.checkCancellation().catch(() => {}), CANCELLATION_POLL_MS);
    try {
      const history = await loadThreadHistory(store, run);
      if (run.traceLength === 1 && history.hidden.fields.length + history.hidden.values.length > 0)
        await recorder.record([{ type: "hide", ...history.hidden }]);
      const context: RunContext = {
        ...worker,
        recorder,
        history: history.messages,
        cancelled: recorder.cancelled,
        stopping,
        getRestoredAt,
        takePlanningSlot: () => slot.take("planning", run.requester.id),
      };
      // Before the graph, since even a cancelled run must say what became of its last call.
      if (recorder.steps.at(-1)?.type === "claim" && !recorder.input?.next)
        await recorder.record(await lookUpOutcome(WORKER_STOPPED, context));
      const fault = await saveUploads(context);
      if (fault) await recorder.record(abortRunSteps(recorder.steps, "failed", escapeMarkdown(fault)));
      const checkpoint = !fault && (await graph.run(context, stoppedAt));
      if (checkpoint) {
        worker.log.info({ approval_id: await recorder.pause(checkpoint) }, "The run waits for people.");
        return;
      }
    } catch (error) {
      if (error instanceof WaitsForAnswer)
        return worker.log.info("The run waits for the answer to a server's question.");
      if (error instanceof Paused) {
        const progress = recorder.steps.reduce(applyStep, initialProgress());
        const approvalId =
          progress.stage.at === "ordered" && !progress.stage.order.standing
            ? progress.stage.order.approvalId
            : undefined;
        await recorder.waitForResume(currentCall(progress).id, approvalId);
        return worker.log.info("The run waits for the end of a pause.");
      }
      if (error instanceof NoFreeSlot) await recorder.commit();
      if (!(error instanceof RunCancelled)) throw error;
      await recorder.record(abortRunSteps(recorder.steps, "cancelled", error.message));
    } finally {
      clearInterval(poll);
    }
    await recorder.commit();
    worker.log.info({ status: recorder.run.state.status, ...recorder.run.usage }, "The run has ended.");
  }
}

/**
 * A claim with no result has an unknown outcome, unless its call is a read or is between two rounds, or the outcome can
 * be looked up and the caller `looksUp`.
 */
export async function openRecorder(
  { store }: WorkerContext,
  lease: Lease,
  run: Run,
  { looksUp = false } = {},
): Promise<RunRecorder> {
  const recorder = new RunRecorder(store, lease, run, await store.entries(TRACES, run.id, run.traceLength));
  const last = recorder.steps.at(-1);
  if (last?.type !== "claim" || (looksUp && last.savesFirst)) return recorder;
  await recorder.loadInput();
  if (recorder.input?.next) return recorder;
  const { callId, approvalId } = last;
  await recorder.record([
    recorder.isReading ? { type: "release", callId } : { type: "lost", callId, reason: WORKER_STOPPED, approvalId },
  ]);
  return recorder;
}
