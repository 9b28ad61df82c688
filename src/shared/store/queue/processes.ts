import type { Redis } from "ioredis";
import { keys } from "../redis/keys.ts";
import { isOutage } from "../redis/outage.ts";

/** BullMQ names a consumer's connection after its queue, and then after the consumer if that has a name. */
const TIMERS_CONNECTION = `${keys.queues}:${Buffer.from("timers").toString("base64")}`;
const BEFORE_NAME = ":w:";

/** A bot, a worker, or a process that is both. */
export interface ConnectedProcess {
  /** The host that Redis sees it connect from. */
  host: string;
  /** The `id` of its sealer. A version that knows nothing of pausing or resealing does not give it. */
  sealerId: string | undefined;
}

/**
 * Every bot and worker that is connected, even one that is frozen: each has one consumer of the timers' queue. Undefined
 * if Redis does not let us list its clients.
 */
export async function listProcesses(redis: Redis): Promise<ConnectedProcess[] | undefined> {
  const list = await redis.client("LIST").catch((error: unknown) => {
    if (isOutage(error)) throw error;
  });
  if (typeof list !== "string") return undefined;
  return list.split("\n").flatMap((line) => {
    const field = (name: string): string => new RegExp(`(?:^| )${name}=(\\S*)`).exec(line)?.[1] ?? "";
    const [queue, sealerId] = field("name").split(BEFORE_NAME);
    if (queue !== TIMERS_CONNECTION || Number(field("db")) !== (redis.options.db ?? 0)) return [];
    return { host: field("addr").replace(/:\d+$/, ""), sealerId };
  });
}
