import { notify } from "../shared/approvals/decide.ts";
import { HoldpointError } from "../shared/errors.ts";
import { hasEnded, RUNS } from "../shared/runs/run.ts";
import { Lease } from "../shared/store/lease.ts";
import { unlessSealError } from "../shared/store/sealer.ts";
import { cutShort } from "./cut-short.ts";
import { openRecorder } from "./drive.ts";
import type { Agent } from "./graph/context.ts";

/** Ends a run whose job keeps failing, so that its requester is told and does not wait for ever. */
export function giveUp(runId: string, cause: unknown, agent: Agent): Promise<void> {
  const { store } = agent;
  return Lease.hold(store.redis, runId, async (lease) => {
    const run = await store.get(RUNS, runId);
    if (!run || hasEnded(run.state)) return;
    if (run.state.status === "waiting") {
      await notify(store, run.state.approvalId, { type: "cancel" }).catch(unlessSealError);
    }
    const recorder = await openRecorder(agent, lease, run);
    const why =
      cause instanceof HoldpointError ? cause.message : `An operator can find the cause in the log, under ${runId}.`;
    await recorder.record(cutShort(recorder.steps, "failed", `The run kept failing, so I gave up. ${why}`));
    await recorder.commit();
  });
}
