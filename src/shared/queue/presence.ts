import type { Redis } from "ioredis";
import { keys } from "../store/keys.ts";
import { LEASE_MS } from "../store/lease.ts";
import type { Service } from "./consumer.ts";

/** Says that a worker service is alive, for as long as one is. */
export async function announceWorker(redis: Redis): Promise<Service> {
  const announce = (): Promise<unknown> => redis.set(keys.workers, "", "PX", LEASE_MS).catch(() => {});
  await announce();
  const timer = setInterval(announce, LEASE_MS / 4);
  return { close: async () => clearInterval(timer) };
}

export async function hasWorkers(redis: Redis): Promise<boolean> {
  return (await redis.exists(keys.workers)) === 1;
}
