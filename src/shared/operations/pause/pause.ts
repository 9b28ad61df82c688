import { setTimeout as sleep } from "node:timers/promises";
import type { Person } from "../../rules/people/person.ts";
import type { PauseReport } from "../../rules/runs/pause.ts";
import type { Run } from "../../rules/runs/run.ts";
import { listProcesses } from "../../store/queue/processes.ts";
import { keys } from "../../store/redis/keys.ts";
import { ignoreSealError } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import { RUNNING_RUNS, RUNS, TRACES } from "../tables.ts";
import { CURRENT, loadPause, PAUSES } from "./load-pause.ts";

/** Most calls end within this, and Slack's three seconds leave room for it. */
const WAIT_FOR_CALLS_MS = 400;
const LOOK_EVERY_MS = 50;

/** From this commit on, no call is claimed and no approval is consumed. Pausing again only reports. */
export async function pauseCalls(store: Store, by: Person): Promise<PauseReport> {
  const { pause, isNew } = await store.transact(async (tx) => {
    const earlier = await loadPause(tx);
    if (earlier) return { pause: earlier, isNew: false };
    const pause = { by: { ...by, groups: undefined }, at: Date.now() };
    tx.evenWhenFull = true;
    tx.put(PAUSES, CURRENT, pause);
    tx.audit({ event: "pause.started", ...pause });
    return { pause, isNew: true };
  });
  const giveUpAt = performance.now() + WAIT_FOR_CALLS_MS;
  for (;;) {
    const threats = await findWhatMayStillChange(store);
    if (threats.underWay.length === 0 || performance.now() > giveUpAt) return { pause, isNew, ...threats };
    await sleep(LOOK_EVERY_MS);
  }
}

/** What a pause cannot stop: calls that were claimed before it, and processes that know nothing of it. */
export async function findWhatMayStillChange(store: Store): Promise<Pick<PauseReport, "underWay" | "olderProcesses">> {
  const [ids, olderProcesses] = await Promise.all([
    store.redis.zrange(keys.index(RUNNING_RUNS), 0, -1),
    findOlderProcesses(store.redis),
  ]);
  const runs = await Promise.all(ids.map((id) => loadIfClaimed(store, id).catch(ignoreSealError)));
  return {
    underWay: runs.flatMap((run) => (run ? { runId: run.id, title: run.activity.at(-1)?.title ?? "A call" } : [])),
    olderProcesses,
  };
}

export async function findOlderProcesses(redis: Store["redis"]): Promise<PauseReport["olderProcesses"]> {
  return (await listProcesses(redis))?.filter(({ sealerId }) => !sealerId).map(({ host }) => host);
}

async function loadIfClaimed(store: Store, runId: string): Promise<Run | undefined> {
  const run = await store.get(RUNS, runId);
  if (run?.state.status !== "running") return undefined;
  return (await store.entries(TRACES, runId, run.traceLength)).at(-1)?.type === "claim" ? run : undefined;
}
