import type { Redis } from "ioredis";

/** Queues, locks and pacing: a Redis at rest needs none of them. */
const PASSING = /^holdpoint:(queue|lease|fence|rate|workers)\b/;

/** Commands that rebuild what Redis holds, on any version of it. Bytes that are not text are in base64. */
export async function dump(redis: Redis) {
  const spell = (bytes: Buffer) =>
    /^[ -~]*$/.test(bytes.toString("latin1")) ? bytes.toString() : { base64: bytes.toString("base64") };
  const commands = [];
  for (const key of (await redis.keys("*")).filter((key) => !PASSING.test(key)).sort()) {
    const add = (command: string, args: Buffer[]) => commands.push([command, key, ...args.map(spell)]);
    const read = (command: string, ...args: string[]) => redis.callBuffer(command, key, ...args) as Promise<Buffer[]>;
    const type = await redis.type(key);
    if (type === "string") add("SET", [await redis.getBuffer(key)]);
    else if (type === "hash") add("HSET", await read("HGETALL"));
    else if (type === "list") add("RPUSH", await read("LRANGE", "0", "-1"));
    else if (type === "zset") add("ZADD", (await read("ZRANGE", "0", "-1", "WITHSCORES")).reverse());
    else if (type === "stream") for (const entry of await read("XRANGE", "-", "+")) add("XADD", [entry].flat(2));
    else throw new Error(`${key} is a ${type}, which cannot be dumped yet.`);
  }
  return commands;
}

export async function restore(redis: Redis, commands) {
  await redis.flushall();
  for (const [command, ...args] of commands) {
    await redis.call(
      command,
      ...args.map((arg) => (typeof arg === "string" ? arg : Buffer.from(arg.base64, "base64"))),
    );
  }
}
