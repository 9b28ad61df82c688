import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { HoldpointError } from "../../base/errors.ts";
import { parseJobId } from "../queue/jobs.ts";
import { listProcesses } from "../queue/processes.ts";
import { NOTED, type RedisWrite } from "../redis/commit.ts";
import { keys } from "../redis/keys.ts";
import type { BackupSummary } from "./backup-file.ts";
import { takeBackupLock } from "./backup-lock.ts";
import { KeyReader, PAGE } from "./read-keys.ts";

/** What belongs to the processes that are running now, or is read in its own way. */
const LEFT_OUT = [keys.queues, keys.lease(""), keys.fence(""), keys.streamCopy(""), keys.replies(""), keys.backup];
const READ_APART: string[] = [keys.owed, keys.audit, keys.stamp, keys.workers];

/**
 * The commands that build the store as it is at the moment when this ends, read with ordinary commands while work goes on.
 * It reads every key, and then again whatever commits have changed meanwhile, until the rest can be read in one step.
 * `onProgress` gets the share of the keys that have been read.
 */
export async function* takeSnapshot(
  redis: Redis,
  subscriber: Redis,
  onProgress: (share: number) => void,
): AsyncGenerator<RedisWrite[], BackupSummary> {
  const channel = keys.changed(randomUUID());
  const requireAllNoted = await watchForUnnotedCommits(redis, subscriber, channel);
  const lock = await takeBackupLock(redis, [["PUBLISH", channel, "start"]]);
  try {
    const reader = new KeyReader(redis);
    // A reseal that ends meanwhile drops the marker of a secret which the values that were read first still need.
    const firstMarkers = await redis.hgetallBuffer(keys.stamp);
    // Before the queues: a job leaves this set only once it is in one of them.
    yield* reader.read([keys.owed]);
    const total = (await redis.dbsize()) + (await redis.xlen(keys.audit));
    let done = 0;
    for await (const page of redis.scanStream({ match: keys.all, count: PAGE }) as AsyncIterable<string[]>) {
      yield page.flatMap(oweAgain);
      yield* reader.read(page.filter(isReadWithTheRest));
      done += page.length;
      onProgress(Math.min(1, done / total));
    }
    for (;;) {
      for await (const entries of reader.readAudit()) {
        yield entries;
        done += entries.length;
        onProgress(Math.min(1, done / total));
      }
      const changed = await redis.spop(keys.backupChanges, PAGE);
      for await (const commands of reader.read(changed.filter(isReadWithTheRest))) yield commands.map(keepOwed);
      const rest = changed.length < PAGE && (await reader.readRest(lock.token, channel));
      if (!rest) continue;
      await requireAllNoted();
      const markers = Object.entries({ ...firstMarkers, ...(await redis.hgetallBuffer(keys.stamp)) });
      yield rest.commands
        .filter(([, key]) => key === keys.owed || key === keys.audit || isReadWithTheRest(key))
        .map(keepOwed);
      yield markers.map(([id, sealed]) => ["HSET", keys.stamp, id, sealed]);
      return { takenAt: rest.at, markers: markers.map(([, sealed]) => sealed.toString("base64")) };
    }
  } finally {
    await lock.release();
  }
}

function isReadWithTheRest(name: string): boolean {
  return !READ_APART.includes(name) && !LEFT_OUT.some((start) => name.startsWith(start));
}

/** A job in a queue is written as one that is owed. If it has been done by then, doing it again achieves nothing. */
function oweAgain(key: string): RedisWrite[] {
  const id = key.startsWith(`${keys.queues}:`) ? key.split(":")[3]?.replace(/\/early$/, "") : undefined;
  return id && isQueuedOnce(id) ? [["ZADD", keys.owed, 0, id]] : [];
}

/** A job that was owed during the backup, and no longer is, may have entered its queue after that was read. */
function keepOwed(command: RedisWrite): RedisWrite {
  const [name, key, id = ""] = command;
  return name === "ZREM" && key === keys.owed && isQueuedOnce(String(id)) ? ["ZADD", key, 0, id] : command;
}

/** A timer stays owed until a commit clears it. */
function isQueuedOnce(id: string): boolean {
  return (parseJobId(id)?.name ?? "tick") !== "tick";
}

/** Release 779c135 does not note its changes, but it does announce them. The result throws if it has made one. */
async function watchForUnnotedCommits(redis: Redis, subscriber: Redis, channel: string): Promise<() => Promise<void>> {
  let [isUnderWay, isSpoilt] = [false, false];
  const ended = new Promise<boolean>((resolve) => {
    subscriber.on("pmessage", (_: string, from: string, message: string) => {
      if (from === channel) isUnderWay = message === "start";
      else if (isUnderWay && message !== NOTED) isSpoilt = true;
      if (from === channel && !isUnderWay) resolve(true);
    });
  });
  try {
    await subscriber.psubscribe(keys.changed("*"));
  } catch (error) {
    // A full Redis 8 refuses a subscription, and so does an ACL that does not list this very pattern.
    if (!(error instanceof Error && error.name === "ReplyError")) throw error;
    await requireNoOlderProcess(redis);
    return () => requireNoOlderProcess(redis);
  }
  return async () => {
    if (!(await Promise.race([ended, sleep(10_000, false, { ref: false })])))
      throw new HoldpointError("The connection to Redis was lost during the backup. Run it again.");
    if (!isSpoilt) return;
    throw new HoldpointError(
      "A bot or worker of an older version changed something during the backup, which would therefore not be consistent. Run it again when they are idle, or stop them first.",
    );
  };
}

async function requireNoOlderProcess(redis: Redis): Promise<void> {
  const processes = await listProcesses(redis);
  if (processes?.every(({ sealerId }) => sealerId)) return;
  throw new HoldpointError(
    processes
      ? "A bot or worker of an older version is connected, and Redis does not let the backup see what it changes. Stop it, and run the backup again."
      : `A backup must see whether an older version changes something meanwhile. Let Redis take PSUBSCRIBE ${keys.changed("*")} or CLIENT LIST, and run it again.`,
  );
}
