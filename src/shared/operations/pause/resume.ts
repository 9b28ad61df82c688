import type { Person } from "../../rules/people/person.ts";
import type { ResumeResult } from "../../rules/runs/pause.ts";
import { isPaused } from "../../rules/runs/run.ts";
import { keys } from "../../store/redis/keys.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { saveRun } from "../runs/save-run.ts";
import { busyRunsIndex, PAUSED_CALLS, RUNS } from "../tables.ts";
import { markApprovalPaused } from "./hold-approval.ts";
import { CURRENT, loadPause, PAUSES } from "./load-pause.ts";

const WAKE_AT_ONCE = 100;

/**
 * Ends the pause, and owes the job that wakes whatever waits for that. `askedAt` keeps a request that was held up from
 * ending a later pause.
 */
export function resumeCalls(store: Store, by: Person, askedAt = Infinity): Promise<ResumeResult> {
  return store.transact(async (tx): Promise<ResumeResult> => {
    const pause = await loadPause(tx);
    if (!pause) return { status: "not_paused" };
    if (askedAt < pause.at) return { status: "outdated" };
    const waiting = await countPausedCalls(store);
    tx.evenWhenFull = true;
    tx.remove(PAUSES, CURRENT);
    tx.audit({ event: "pause.ended", by, detail: { paused_ms: Date.now() - pause.at, waiting } });
    tx.enqueue({ name: "wake_paused", subject: CURRENT });
    return { status: "resumed", waiting };
  });
}

export function countPausedCalls({ redis }: Pick<Store, "redis">): Promise<number> {
  return redis.zcard(keys.index(PAUSED_CALLS));
}

/** Queues the runs that waited, oldest first. It stops at a new pause, and can be repeated from wherever it stopped. */
export async function wakePausedCalls(store: Store): Promise<void> {
  for (let more = true; more; ) {
    more = await store.transact(async (tx) => {
      if (await loadPause(tx)) return false;
      const ids = await store.redis.zrange(keys.index(PAUSED_CALLS), 0, WAKE_AT_ONCE - 1);
      await Promise.all(ids.map((id) => wake(tx, id).catch(ignoreDamagedRecord)));
      return ids.length > 0;
    });
  }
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
