import { randomBytes } from "node:crypto";
import type { Redis } from "ioredis";
import { keys } from "./keys.ts";
import { defineScript } from "./script.ts";

export interface RateLimit {
  limit: number;
  windowMs: number;
}

// KEYS: the log. ARGV: now, window, limit, a name for this use. Returns 0, or the milliseconds until there is room.
const TAKE = defineScript(`
local now, window = tonumber(ARGV[1]), tonumber(ARGV[2])
redis.call("ZREMRANGEBYSCORE", KEYS[1], 0, now - window)
if redis.call("ZCARD", KEYS[1]) >= tonumber(ARGV[3]) then
  return math.max(1, tonumber(redis.call("ZRANGE", KEYS[1], 0, 0, "WITHSCORES")[2]) + window - now)
end
redis.call("ZADD", KEYS[1], ARGV[1], ARGV[4])
redis.call("PEXPIRE", KEYS[1], ARGV[2])
return 0`);

/** Counts one use against a sliding window that all processes share. Gives 0, or how many milliseconds to wait. */
export async function checkRateLimit(redis: Redis, name: string, { limit, windowMs }: RateLimit): Promise<number> {
  return Number(
    await TAKE(redis, [keys.rate(name)], [Date.now(), windowMs, limit, randomBytes(6).toString("base64url")]),
  );
}
