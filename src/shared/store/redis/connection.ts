import { Redis, type RedisOptions } from "ioredis";
import { errorMessage, HoldpointError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { parseRedisAddress, type RedisAddress, withoutPasswords } from "./address.ts";

const ANSWER_WITHIN_MS = 10_000;

/** Commands fail at once while Redis is away. Nothing is queued or sent twice, so what was refused does not happen later. */
const FAIL_FAST: RedisOptions = {
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: ANSWER_WITHIN_MS,
  // A connection that was cut without a word would otherwise look sound for minutes.
  socketTimeout: ANSWER_WITHIN_MS,
};

/** Commands wait for Redis to return, as BullMQ's workers and subscribers need. */
const PATIENT: RedisOptions = { maxRetriesPerRequest: null };

/** Sends the commands of one turn in one packet, which Redis makes durable with one write. */
class BatchingRedis extends Redis {
  override sendCommand(...args: Parameters<Redis["sendCommand"]>): unknown {
    const socket: Redis["stream"] | undefined = this.stream;
    if (socket?.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    return super.sendCommand(...args);
  }
}

/** Throws if Redis cannot be used now. Once connected, it reconnects for as long as it takes. */
export async function connectRedis(address: RedisAddress, mode: "fail_fast" | "patient", log: Logger): Promise<Redis> {
  const options = parseRedisAddress(address);
  if (typeof options === "string") throw new HoldpointError(`REDIS_URL ${options}`);
  let connected = false;
  const pause = (attempt: number): number | null => (connected ? Math.min(attempt * 100, 1000) : null);
  const redis = new BatchingRedis({
    ...options,
    ...(mode === "fail_fast" ? FAIL_FAST : PATIENT),
    lazyConnect: true,
    keepAlive: ANSWER_WITHIN_MS,
    retryStrategy: pause,
    sentinelRetryStrategy: pause,
    sentinelCommandTimeout: 2000,
    // The primary has become a replica, and the address now leads to another.
    reconnectOnError: ({ message }) => message.includes("READONLY"),
  });
  let fault: unknown;
  redis.on("error", (error) => {
    fault = error;
  });
  const tooLong = setTimeout(() => {
    fault ??= "it does not answer";
    redis.disconnect();
  }, ANSWER_WITHIN_MS);
  try {
    await redis.connect();
  } catch (error) {
    redis.disconnect();
    const cause = errorMessage(fault ?? error).replace(/\.$/, "");
    throw new HoldpointError(`Cannot use Redis at ${withoutPasswords(address)} (${cause}). ${remedyFor(cause)}`);
  } finally {
    clearTimeout(tooLong);
  }
  connected = true;
  if (mode === "fail_fast") logOutages(redis, log);
  return redis;
}

function remedyFor(cause: string): string {
  if (/WRONGPASS|NOAUTH/.test(cause)) return "Check the password in REDIS_URL.";
  if (/certificate/i.test(cause)) return "Name its certificate authority's file in NODE_EXTRA_CA_CERTS.";
  return "Check that it is running, and REDIS_URL.";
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
