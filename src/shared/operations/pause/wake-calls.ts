import type { Logger } from "../../base/log.ts";
import { isPaused } from "../../rules/runs/run.ts";
import type { Service } from "../../store/queue/consumer.ts";
import { keys } from "../../store/redis/keys.ts";
import { Lease, LeaseLost } from "../../store/redis/lease.ts";
import { isOutage } from "../../store/redis/outage.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { saveRun } from "../runs/save-run.ts";
import { busyRunsIndex, PAUSED_CALLS, RUNS } from "../tables.ts";
import { markApprovalPaused } from "./hold-approval.ts";
import { loadPause, PAUSES } from "./load-pause.ts";
import { countPausedCalls } from "./resume.ts";

const LOOK_EVERY_MS = 1000;
const WAKE_AT_ONCE = 100;

/**
 * Queues the calls that wait for a pause which has ended. A look costs the same however many wait. This is not a job,
 * since an older version would take that job from its queue and drop it.
 */
export function startWakingPausedCalls(store: Store, log: Logger): Service {
  const stop = new AbortController();
  let waking: Promise<void> | undefined;
  const timer = setInterval(() => {
    waking ??= wakePausedCalls(store, stop.signal)
      .catch((err: unknown) => {
        if (!(err instanceof LeaseLost) && !isOutage(err)) log.warn({ err }, "Could not wake the calls that waited.");
      })
      .finally(() => {
        waking = undefined;
      });
  }, LOOK_EVERY_MS);
  return {
    async close() {
      clearInterval(timer);
      stop.abort();
      await waking;
    },
  };
}

/** Oldest first. It stops at a new pause, and any process can go on from wherever it stopped. */
async function wakePausedCalls(store: Store, stop: AbortSignal): Promise<void> {
  if ((await countPausedCalls(store)) === 0 || (await loadPause(store))) return;
  const wakeSome = async (tx: Transaction): Promise<boolean> => {
    if (await loadPause(tx)) return false;
    const ids = await store.redis.zrange(keys.index(PAUSED_CALLS), 0, WAKE_AT_ONCE - 1);
    await Promise.all(ids.map((id) => wake(tx, id).catch(ignoreDamagedRecord)));
    return ids.length > 0;
  };
  // The lease only keeps the processes from getting in each other's way.
  await Lease.hold(store.redis, PAUSES.name, async () => {
    for (let more = true; more && !stop.aborted; ) more = await store.transact(wakeSome);
  });
}

async function wake(tx: Transaction, id: string): Promise<void> {
  tx.unindex(PAUSED_CALLS, id);
  if (id.startsWith("apr_")) return markApprovalPaused(tx, id, false);
  const run = await tx.get(RUNS, id);
  if (!run || !isPaused(run.state)) return;
  saveRun(tx, { ...run, state: { status: "queued" } });
  tx.enqueueInTurn({ name: "start", subject: id }, busyRunsIndex(run.requester));
  if (run.state.approvalId) await markApprovalPaused(tx, run.state.approvalId, false);
}
