import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import type { Logger } from "../../base/log.ts";
import { commit, type RedisWrite } from "../redis/commit.ts";
import { keys } from "../redis/keys.ts";
import type { Sealer } from "../redis/sealer.ts";
import type { Watcher } from "../redis/watcher.ts";
import type { Service } from "./consumer.ts";
import type { ProcessIdentity } from "./processes.ts";

/*
 * Asking the running bots and workers something. A question is published, so waiting for one costs nothing. The answers go
 * in a key, because a full Redis 8 takes no new subscriber. Both are sealed.
 */

/** A kind of question. `answer` is never set: it carries the type. */
export interface Topic<T> {
  readonly name: string;
  readonly answer?: T;
}

/** It has no `answer` while the process is at work on one. `beat` then counts up, which tells slow from frozen. */
export interface Reply<T> {
  from: ProcessIdentity;
  beat: number;
  answer?: T;
  hasEnded?: true;
}

const BEAT_MS = 1000;
const LOOK_EVERY_MS = 25;
const REPLY_LIFE_MS = 60_000;
const SILENCE_MS = 10_000;

interface Connection {
  redis: Redis;
  sealer: Sealer;
}

export interface AskOptions {
  /** One answer is enough. */
  first?: boolean;
  /** How long to wait when no process shows any sign of life. */
  silenceMs?: number;
  signal?: AbortSignal;
}

/** The replies of the processes that listen for the topic. A frozen one has none, or one with no answer. */
export async function askProcesses<T>(
  { redis, sealer }: Connection,
  topic: Topic<T>,
  { first, silenceMs = SILENCE_MS, signal }: AskOptions = {},
): Promise<Reply<T>[]> {
  const [id, channel] = [randomUUID(), getChannel(redis, topic)];
  const key = keys.replies(id);
  const listeners = await redis.publish(channel, sealer.seal(channel, id).toString("base64"));
  let replies: Reply<T>[] = [];
  let [beats, heardAt] = [0, performance.now()];
  const isEnough = (): boolean =>
    replies.filter(({ hasEnded }) => hasEnded).length >= listeners ||
    (first === true && replies.some(({ answer }) => answer !== undefined));
  while (!isEnough() && !signal?.aborted && performance.now() - heardAt < silenceMs) {
    await sleep(LOOK_EVERY_MS);
    const sealed = Object.entries(await redis.hgetallBuffer(key));
    replies = sealed.map(([from, reply]) => sealer.open<Reply<T>>(`${key}#${from}`, reply));
    const sum = replies.reduce((total, { beat }) => total + beat, 0);
    if (sum > beats) [beats, heardAt] = [sum, performance.now()];
  }
  if (replies.length > 0) await commit(redis, [], [["DEL", key]], { evenWhenFull: true });
  return replies;
}

export interface Answerer {
  store: Connection;
  watcher: Watcher;
  self: ProcessIdentity;
  log: Logger;
}

/** `find` runs once at a time, and its next run serves all the questions that came meanwhile. */
export async function answerQuestions<T>(
  { store: { redis, sealer }, watcher, self, log }: Answerer,
  topic: Topic<T>,
  find: () => Promise<T>,
): Promise<Service> {
  const channel = getChannel(redis, topic);
  let latest: Promise<T | undefined> = Promise.resolve(undefined);
  let isQueued = false;

  function findAfresh(): Promise<T | undefined> {
    if (isQueued) return latest;
    isQueued = true;
    latest = latest
      .then(() => {
        isQueued = false;
        return find();
      })
      .catch((err: unknown) => void log.warn({ err, topic: topic.name }, "Could not answer another process."));
    return latest;
  }

  async function reply(question: string): Promise<void> {
    const key = keys.replies(sealer.open<string>(channel, Buffer.from(question, "base64")));
    let beat = 0;
    const send = (more: Partial<Reply<T>> = {}): Promise<unknown> => {
      const sealed = sealer.seal(`${key}#${self.id}`, { from: self, beat: ++beat, ...more });
      const writes: RedisWrite[] = [
        ["HSET", key, self.id, sealed],
        ["PEXPIRE", key, REPLY_LIFE_MS],
      ];
      return commit(redis, [], writes, { evenWhenFull: true });
    };
    const beating = setInterval(() => send().catch(() => {}), BEAT_MS).unref();
    const answer = await findAfresh();
    clearInterval(beating);
    await send({ answer, hasEnded: true });
  }

  return watcher.listen(channel, (question) => {
    reply(question).catch((err: unknown) => log.debug({ err, topic: topic.name }, "A question was not answered."));
  });
}

function getChannel(redis: Redis, { name }: Topic<unknown>): string {
  return keys.questions(redis.options.db ?? 0, name);
}
