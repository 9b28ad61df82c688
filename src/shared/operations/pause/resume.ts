import type { Person } from "../../rules/people/person.ts";
import type { ResumeResult } from "../../rules/runs/pause.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import { PAUSED_CALLS } from "../tables.ts";
import { CURRENT, loadPause, PAUSES } from "./load-pause.ts";

/** Ends the pause. `askedAt` keeps a request that was held up from ending a later one. */
export function resumeCalls(store: Store, by: Person, askedAt = Infinity): Promise<ResumeResult> {
  return store.transact(async (tx): Promise<ResumeResult> => {
    const pause = await loadPause(tx);
    if (!pause) return { status: "not_paused" };
    if (askedAt < pause.at) return { status: "outdated" };
    const waiting = await countPausedCalls(store);
    tx.evenWhenFull = true;
    tx.remove(PAUSES, CURRENT);
    tx.audit({ event: "pause.ended", by, detail: { paused_ms: Date.now() - pause.at, waiting } });
    return { status: "resumed", waiting };
  });
}

export function countPausedCalls({ redis }: Pick<Store, "redis">): Promise<number> {
  return redis.zcard(keys.index(PAUSED_CALLS));
}
