import { HoldpointError } from "../shared/base/errors.ts";
import { applySystemEvent } from "../shared/operations/approvals/record-event.ts";
import { saveRun } from "../shared/operations/runs/save-run.ts";
import { RUNS } from "../shared/operations/tables.ts";
import { hasEnded } from "../shared/rules/runs/run.ts";
import { Lease } from "../shared/store/redis/lease.ts";
import { isOutage } from "../shared/store/redis/outage.ts";
import { ignoreDamagedRecord } from "../shared/store/redis/sealer.ts";
import type { Store } from "../shared/store/store.ts";
import { openRecorder } from "./drive-run.ts";
import type { WorkerContext } from "./graph/state/context.ts";
import { abortRunSteps } from "./graph/steps/abort-run.ts";
import { escapeMarkdown } from "./graph/steps/results.ts";
import { retireRun } from "./recorder/retire.ts";

/** Ends a run whose job keeps failing, so that its requester is told and does not wait for ever. */
export function failRun(runId: string, cause: unknown, worker: WorkerContext): Promise<void> {
  const { store } = worker;
  return Lease.hold(store.redis, runId, async (lease) => {
    const run = await store.get(RUNS, runId);
    if (!run || hasEnded(run.state)) return;
    if (run.state.status === "waiting") {
      await applySystemEvent(store, run.state.approvalId, { type: "cancel" }).catch(ignoreDamagedRecord);
    }
    const why =
      cause instanceof HoldpointError ? cause.message : `An operator can find the cause in the log, under ${runId}.`;
    const answer = `The run kept failing, so I gave up. ${why}`;
    const recorder = await openRecorder(worker, lease, run).catch((error: unknown) => {
      if (!(error instanceof HoldpointError) || isOutage(error)) throw error;
    });
    if (!recorder) return endWithoutTrace(store, lease, runId, escapeMarkdown(answer));
    await recorder.record(abortRunSteps(recorder.steps, "failed", answer));
    await recorder.commit();
  });
}

/** For a run whose trace is lost or damaged. */
function endWithoutTrace(store: Store, lease: Lease, runId: string, answer: string): Promise<void> {
  return store.transact(async (tx) => {
    const run = await tx.getOrThrow(RUNS, runId);
    const at = Date.now();
    saveRun(tx, { ...run, traceLength: 0, state: { status: "failed", answer, at } });
    tx.audit({ event: "run.ended", at, runId, detail: { status: "failed", task: run.task } });
    retireRun(tx, runId, run.state.status === "waiting" ? [run.state.approvalId] : []);
  }, lease);
}
