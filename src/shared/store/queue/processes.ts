import type { Redis } from "ioredis";
import { z } from "zod";
import { keys } from "../redis/keys.ts";
import { isOutage } from "../redis/outage.ts";
import type { Watcher } from "../redis/watcher.ts";
import type { Service } from "./consumer.ts";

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
  const list = await redis.client("LIST").catch(ignoreRefusal);
  if (typeof list !== "string") return undefined;
  return list.split("\n").flatMap((line) => {
    const field = (name: string): string => new RegExp(`(?:^| )${name}=(\\S*)`).exec(line)?.[1] ?? "";
    const [queue, sealerId] = field("name").split(BEFORE_NAME);
    if (queue !== TIMERS_CONNECTION || Number(field("db")) !== (redis.options.db ?? 0)) return [];
    return { host: field("addr").replace(/:\d+$/, ""), sealerId };
  });
}

const IDENTITY = z.object({
  id: z.string(),
  host: z.string(),
  pid: z.number(),
  version: z.string(),
  bot: z.boolean(),
  worker: z.boolean(),
});

/** What a bot or a worker says that it is. None of it is secret. */
export type ProcessIdentity = z.infer<typeof IDENTITY>;

/** It is listed for exactly as long as it is connected, frozen or not, and nothing is written. */
export function announceProcess(redis: Redis, watcher: Watcher, self: ProcessIdentity): Promise<Service> {
  return watcher.listen(keys.process(redis.options.db ?? 0, Buffer.from(JSON.stringify(self)).toString("base64url")));
}

/** This needs no CLIENT LIST, but release 779c135 is never among them. */
export async function listAnnouncedProcesses(redis: Redis): Promise<ProcessIdentity[]> {
  const start = keys.process(redis.options.db ?? 0, "");
  const channels = (await redis.pubsub("CHANNELS", `${start}*`).catch(ignoreRefusal)) ?? [];
  return channels.flatMap((channel) => {
    try {
      return IDENTITY.parse(JSON.parse(Buffer.from(String(channel).slice(start.length), "base64url").toString()));
    } catch {
      return [];
    }
  });
}

function ignoreRefusal(error: unknown): undefined {
  if (isOutage(error)) throw error;
  return undefined;
}
