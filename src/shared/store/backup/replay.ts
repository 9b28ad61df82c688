import type { Redis } from "ioredis";
import { errorMessage, HoldpointError } from "../../base/errors.ts";
import type { RedisWrite } from "../redis/commit.ts";
import { keys } from "../redis/keys.ts";

/** Sends a backup's commands to Redis, in one batch. */
export async function replayCommands(redis: Redis, commands: RedisWrite[]): Promise<void> {
  const replies = await Promise.allSettled(commands.map(([name, ...args]) => redis.call(name, args)));
  const failure = replies.find((reply) => reply.status === "rejected");
  if (!failure) return;
  if (!/\bOOM /.test(errorMessage(failure.reason))) throw failure.reason;
  throw new HoldpointError("Redis has too little memory for this backup. Raise maxmemory, and restore again.");
}

/** Holdpoint's keys, a page at a time. */
export function scanKeys(redis: Redis): AsyncIterable<string[]> {
  return redis.scanStream({ match: keys.all, count: 1000 });
}

/** Removes Holdpoint's keys, but for the format markers and the lock. Those of other programs stay. */
export async function clearKeys(redis: Redis): Promise<void> {
  for await (const page of scanKeys(redis)) {
    const names = page.filter((key) => key !== keys.stamp && key !== keys.backup);
    if (names.length > 0) await redis.del(names);
  }
}
