import type { Redis } from "ioredis";
import type { Logger } from "../../base/log.ts";
import { type Service, startConsumer } from "../../store/queue/consumer.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import { scanPendingIds } from "../approvals/list-approvals.ts";
import { applySystemEvent } from "../approvals/record-event.ts";
import { startWakingPausedCalls } from "../pause/wake-calls.ts";
import { latestRestore } from "../restores/mark-restored.ts";

const LOOK_FOR_FAILOVER_MS = 1000;

/**
 * Reminds, escalates, expires, and wakes calls after a pause. Bots and workers both run this, so it happens while either
 * is alive.
 */
export async function startTimers(store: Store, redis: Redis, log: Logger): Promise<Service> {
  // Each claim looks for itself. This is for the cards, and so that tasks given after a failover count as newer than it.
  const look = (): Promise<unknown> => latestRestore(store).catch(() => {});
  await look();
  // A job may come twice, or from a commit that failed.
  let loggedRestore = 0;
  const followRestore = async (): Promise<void> => {
    const at = await latestRestore(store);
    if (at !== loggedRestore)
      log.warn("Redis was restored or failed over. Older runs change nothing more without asking people.");
    loggedRestore = at;
    await resetApprovalsAfterRestore(store, at);
  };
  const consumer = await startConsumer({
    queue: "timers",
    // `listProcesses` finds each process by this.
    name: store.sealer.id,
    redis,
    concurrency: 8,
    log,
    handle: ({ name, subject }) =>
      name === "tick" ? applySystemEvent(store, subject, { type: "tick" }) : followRestore(),
  });
  const waking = startWakingPausedCalls(store, log);
  const looking = setInterval(look, LOOK_FOR_FAILOVER_MS);
  return {
    async close() {
      clearInterval(looking);
      await Promise.all([consumer.close(), waking.close()]);
    },
  };
}

async function resetApprovalsAfterRestore(store: Store, at: number): Promise<void> {
  for await (const ids of scanPendingIds(store)) {
    await Promise.all(
      ids.map((id) => applySystemEvent(store, id, { type: "restored", at }).catch(ignoreDamagedRecord)),
    );
  }
}
