import { Redis, type RedisOptions } from "ioredis";
import { HoldpointError, messageOf } from "../errors.ts";
import type { Logger } from "../log.ts";

/** A `redis://` or `rediss://` URL, or the path of a Unix socket. */
export type RedisAddress = string;

/** Commands fail at once while Redis is away. Nothing is queued or sent twice, so what was refused does not happen later. */
const FAIL_FAST: RedisOptions = {
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: 10_000,
};

/** Commands wait for Redis to return, as BullMQ's workers and subscribers need. */
const PATIENT: RedisOptions = { maxRetriesPerRequest: null };

export async function connect(address: RedisAddress, mode: "fail_fast" | "patient", log: Logger): Promise<Redis> {
  const redis = new Redis(address, {
    ...(mode === "fail_fast" ? FAIL_FAST : PATIENT),
    lazyConnect: true,
    retryStrategy: (attempt) => Math.min(attempt * 100, 1000),
  });
  let fault: unknown;
  redis.on("error", (error) => {
    fault = error;
  });
  try {
    await redis.connect();
  } catch (error) {
    redis.disconnect();
    const where = address.replace(/\/\/.*@/, "//").replace(/\?.*/, "");
    throw new HoldpointError(
      `Cannot use Redis at ${where} (${messageOf(fault ?? error)}). Check that it is running, and REDIS_URL.`,
    );
  }
  if (mode === "fail_fast") logOutages(redis, log);
  return redis;
}

function logOutages(redis: Redis, log: Logger): void {
  let away = false;
  redis.on("reconnecting", () => {
    if (!away) log.error("Lost the connection to Redis. Reconnecting.");
    away = true;
  });
  redis.on("ready", () => {
    if (away) log.info("Connected to Redis again.");
    away = false;
  });
}
