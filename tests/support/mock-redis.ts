import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import RedisMock from "ioredis-mock";
import { onTestFinished } from "vitest";

/**
 * An empty `ioredis-mock`, which runs the store's own Lua scripts inside this process. What is added here is what it
 * lacks, and `tests/shared/store/contract.test.ts` holds the result to the behaviour of a real Redis.
 */
export function mockRedis(): Redis {
  // Mocks with the same host share their data.
  const redis = new RedisMock({ host: randomUUID() });
  onTestFinished(async () => {
    await redis.flushall();
    redis.disconnect();
  });
  redis.call = (command, args) => redis[command.toLowerCase()](...args);
  // It numbers a stream's entries, and cannot read an id such as "7-0".
  for (const name of ["xrangeBuffer", "xrevrangeBuffer"]) {
    const range = redis[name];
    const bound = (id: string) => id.replace(/(?<=\d)-0$/, "");
    redis[name] = async (key, from, to, ...rest) =>
      (await range(key, bound(from), bound(to), ...rest)).map(([id, fields]) => [
        Buffer.from(`${Number.parseInt(id, 10)}-0`),
        fields,
      ]);
  }
  return redis;
}
