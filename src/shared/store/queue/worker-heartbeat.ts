import type { Redis } from "ioredis";
import { commit, type RedisWrite } from "../redis/commit.ts";
import { keys } from "../redis/keys.ts";
import { LEASE_MS } from "../redis/lease.ts";
import type { Service } from "./consumer.ts";

/** Says that a worker service is alive, for as long as one is. */
export async function startWorkerHeartbeat(redis: Redis): Promise<Service> {
  const alive: RedisWrite = ["SET", keys.workers, "", "PX", LEASE_MS];
  const announce = (): Promise<unknown> => commit(redis, [], [alive], { evenWhenFull: true }).catch(() => {});
  await announce();
  const timer = setInterval(announce, LEASE_MS / 4);
  return { close: async () => clearInterval(timer) };
}

export async function hasWorkers(redis: Redis): Promise<boolean> {
  return (await redis.exists(keys.workers)) === 1;
}
