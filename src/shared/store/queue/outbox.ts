import { Queue } from "bullmq";
import type { Redis } from "ioredis";
import type { Logger } from "../../base/log.ts";
import { keys } from "../redis/keys.ts";
import { countResends } from "../redis/script.ts";
import { JOB_QUEUES, parseJobId, type QueueName, SWEEP_GRACE_MS } from "./jobs.ts";

const SWEEP_EVERY_MS = 250;
const SWEEP_BATCH = 200;
const STRIKE_OFF_AFTER_MS = 200;

/** Moves jobs from the owed set, where commits write them, to BullMQ. */
export class Outbox {
  readonly #redis: Redis;
  readonly #log: Logger;
  readonly #queues: Record<QueueName, Queue>;
  readonly #underWay = new Set<Promise<void>>();
  readonly #enqueued: string[] = [];
  #sweeper: NodeJS.Timeout | undefined;
  #striking: NodeJS.Timeout | undefined;

  constructor(redis: Redis, log: Logger) {
    this.#redis = redis;
    this.#log = log;
    const open = (name: QueueName): Queue =>
      new Queue(name, {
        connection: redis,
        prefix: keys.queues,
        streams: { events: { maxLen: 100 } },
        defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
        // The connection's faults are logged where it is made.
      }).on("error", () => {});
    this.#queues = { runs: open("runs"), resumes: open("resumes"), timers: open("timers"), slack: open("slack") };
  }

  /**
   * For a commit that has just been sent. Its jobs follow it at once, so that both share one write to Redis's disk; a job
   * whose commit fails finds nothing to do. This does not wait, and cannot fail: what is not enqueued stays owed.
   */
  send(ids: string[], committing: Promise<boolean>): void {
    if (ids.length > 0) this.#track(this.#follow(ids, committing));
  }

  /** Enqueues timers as they fall due, and whatever a dead process left owed. Any number of processes may sweep. */
  startSweeping(): void {
    let sweeping = false;
    this.#sweeper = setInterval(() => {
      if (sweeping || this.#redis.status !== "ready") return;
      sweeping = true;
      this.#track(
        this.#sweep().finally(() => {
          sweeping = false;
        }),
      );
    }, SWEEP_EVERY_MS);
  }

  async depths(): Promise<{ queue: string; state: string; jobs: number }[]> {
    const perQueue = Object.entries(this.#queues).map(async ([name, queue]) => {
      const counts = await queue.getJobCounts("waiting", "prioritized", "active", "delayed");
      const { waiting = 0, prioritized = 0, active = 0, delayed = 0 } = counts;
      return Object.entries({ waiting: waiting + prioritized, active, delayed }).map(([state, jobs]) => ({
        queue: name,
        state,
        jobs,
      }));
    });
    return (await Promise.all(perQueue)).flat();
  }

  async close(): Promise<void> {
    clearInterval(this.#sweeper);
    await Promise.all(this.#underWay);
    await this.#strikeOff();
    await Promise.all(Object.values(this.#queues).map((queue) => queue.close()));
  }

  async #sweep(): Promise<void> {
    const now = Date.now();
    const due = await this.#redis.zrangebyscore(keys.owed, 0, now, "LIMIT", 0, SWEEP_BATCH);
    if (due.length === 0) return;
    // Putting them off keeps other sweepers away, and brings a timer round again if its job achieves nothing.
    await this.#redis.zadd(keys.owed, "XX", ...due.flatMap((id) => [now + SWEEP_GRACE_MS, id]));
    this.#noteEnqueued(await this.#enqueue(due));
  }

  async #follow(ids: string[], committing: Promise<boolean>): Promise<void> {
    const resends = countResends(this.#redis);
    // Under ids of their own, so that one which came too early cannot make BullMQ drop the real one.
    const early = ids.map((id) => this.#enqueue([id], "/early").catch(() => undefined));
    const [committed, enqueued] = await Promise.all([committing, Promise.all(early)]);
    if (!committed) return;
    // If the commit had to be sent again, its jobs overtook it.
    const followed = countResends(this.#redis) === resends && enqueued.every((added) => added !== undefined);
    this.#noteEnqueued(followed ? enqueued.flat() : await this.#enqueue(ids));
  }

  /** Gives the ids that are no longer owed. A timer is, until a commit clears it. */
  async #enqueue(ids: string[], suffix = ""): Promise<string[]> {
    const adding = ids.map(async (id) => {
      // A name that this version does not know stays owed, for a newer process to enqueue.
      const job = parseJobId(id);
      if (!job) return [];
      const { queue, name, subject, priority } = { ...JOB_QUEUES[job.name], ...job };
      await this.#queues[queue].add(name, { subject }, { priority, jobId: id + suffix });
      return name === "tick" ? [] : [id];
    });
    return (await Promise.all(adding)).flat();
  }

  /** They are struck off a little later and together, so that the write is not in the way of their own work. */
  #noteEnqueued(ids: string[]): void {
    this.#enqueued.push(...ids);
    this.#striking ??= setTimeout(() => this.#track(this.#strikeOff()), STRIKE_OFF_AFTER_MS);
  }

  /** If this fails, they are only enqueued once more. */
  async #strikeOff(): Promise<void> {
    clearTimeout(this.#striking);
    this.#striking = undefined;
    const ids = this.#enqueued.splice(0);
    if (ids.length > 0) await this.#redis.zrem(keys.owed, ids).catch(() => {});
  }

  #track(work: Promise<void>): void {
    const tracked: Promise<void> = work
      .catch((err: unknown) => this.#log.warn({ err }, "Could not enqueue a job. It stays owed."))
      .finally(() => this.#underWay.delete(tracked));
    this.#underWay.add(tracked);
  }
}
