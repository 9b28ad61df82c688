import { createHash } from "node:crypto";
import type { Redis } from "ioredis";
import { errorMessage } from "../../base/errors.ts";

export type RedisArgument = string | number | Buffer;
export type Script = (redis: Redis, keys: string[], args: RedisArgument[]) => Promise<unknown>;

const resends = new WeakMap<Redis, number>();

/** How often a script had to be sent again. Each time, commands that were sent after it ran before it. */
export function countResends(redis: Redis): number {
  return resends.get(redis) ?? 0;
}

/** A Lua script that is sent in full only when Redis does not know it yet. With `binary`, its strings come as buffers. */
export function defineScript(lua: string, { binary = false } = {}): Script {
  let sha: string | undefined;
  return async (redis, keys, args) => {
    sha ??= createHash("sha1").update(lua).digest("hex");
    const call = binary ? "callBuffer" : "call";
    try {
      return await redis[call]("EVALSHA", [sha, keys.length, ...keys, ...args]);
    } catch (error) {
      if (!errorMessage(error).startsWith("NOSCRIPT")) throw error;
      resends.set(redis, countResends(redis) + 1);
      return await redis[call]("EVAL", [lua, keys.length, ...keys, ...args]);
    }
  };
}
