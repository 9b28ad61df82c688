import type { Redis } from "ioredis";
import type { Logger } from "../log.ts";
import { consume, type Service } from "../queue/consumer.ts";
import type { Store } from "../store/store.ts";
import { notify } from "./decide.ts";

/** Reminds, escalates and expires. Bots and workers both run this, so it happens while either is alive. */
export function startTimers(store: Store, redis: Redis, log: Logger): Promise<Service> {
  return consume({
    queue: "timers",
    redis,
    concurrency: 8,
    log,
    handle: ({ subject }) => notify(store, subject, { type: "tick" }),
  });
}
