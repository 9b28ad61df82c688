import { setTimeout as sleep } from "node:timers/promises";
import { DelayedError, type Job, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { errorMessage, HoldpointError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { keys } from "../redis/keys.ts";
import { LEASE_MS } from "../redis/lease.ts";
import { isOutage } from "../redis/outage.ts";
import { RetryLater } from "../redis/retry-later.ts";
import { NewerFormat } from "../redis/sealer.ts";
import { isJobName, type QueueJob, type QueueName } from "./jobs.ts";

const MAX_BACKOFF_MS = 10_000;
const AFTER_OUTAGE_MS = 500;
/** How long BullMQ has to note the end of the last job. A job whose end is not noted comes again, which is harmless. */
const CLOSE_WITHIN_MS = 2000;
const WARN_EVERY_MS = 60_000;
const LOGGED_AS: Record<string, string> = { run_: "run_id", apr_: "approval_id" };

interface JobData {
  subject: string;
  failures?: number;
}

interface Retry {
  delayMs: number;
  /** Set if this attempt counts as a failure. */
  failures?: number;
}

export interface JobHistory {
  /** How often the job has thrown, other than for an outage of Redis. */
  failures: number;
  /** How often it was taken over from a process that had died or frozen. */
  stalls: number;
}

export interface ConsumerOptions<Queue extends QueueName> {
  queue: Queue;
  /** A patient connection. */
  redis: Redis;
  concurrency: number;
  /** What Redis lists its connection under, after the queue's name. */
  name?: string;
  log: Logger;
  /** Must be idempotent. It is tried until it returns; `setbacks` lets it decide when to give up. */
  handle(job: QueueJob<Queue>, setbacks: JobHistory): Promise<void>;
}

export interface Service {
  /** Finishes what is under way, and takes on nothing new. */
  close(): Promise<void>;
}

export async function startConsumer<Queue extends QueueName>(options: ConsumerOptions<Queue>): Promise<Service> {
  const { queue, redis, concurrency, log, handle } = options;
  const underWay = new Set<Promise<unknown>>();
  let closing = false;
  let warnedAt = -Infinity;

  /** Gives when to try again, unless the job is done. It never throws. */
  async function attempt({ name, data, stalledCounter: stalls }: Job<JobData>): Promise<Retry | undefined> {
    const { subject, failures = 0 } = data;
    if (typeof subject !== "string") return void log.warn({ queue }, "Dropped a job that Holdpoint did not write.");
    const about = { job: name, [LOGGED_AS[subject.slice(0, 4)] ?? "subject"]: subject };
    try {
      if (!isJobName(name)) throw new NewerFormat("This version does not know that kind of job. Upgrade Holdpoint.");
      return void (await handle({ name, subject } as QueueJob<Queue>, { failures, stalls }));
    } catch (err) {
      if (!(err instanceof RetryLater) && !isOutage(err)) {
        log.warn({ ...about, err, failures: failures + 1 }, "A job failed, and will be tried again.");
        return { delayMs: Math.min(250 * 2 ** failures, MAX_BACKOFF_MS), failures: failures + 1 };
      }
      const isNews = err instanceof HoldpointError && performance.now() - warnedAt > WARN_EVERY_MS;
      if (isNews) warnedAt = performance.now();
      if (isNews) log.warn(about, `A job stays in its queue. ${err.message}`);
      else log.debug(about, `Put back: ${err instanceof HoldpointError ? err.name : errorMessage(err)}`);
      return { delayMs: err instanceof RetryLater ? err.delayMs : AFTER_OUTAGE_MS };
    }
  }

  /** A job that cannot be put back is held until it can. Left active, it would count as one whose worker had died. */
  async function putBack(job: Job<JobData>, token: string | undefined, { delayMs, failures }: Retry): Promise<void> {
    for (;;) {
      try {
        if (failures) await job.updateData({ ...job.data, failures });
        // With no delay it keeps its place at the head of the queue.
        return void (await (delayMs > 0 ? job.moveToDelayed(Date.now() + delayMs, token) : job.moveToWait(token)));
      } catch (error) {
        if (closing || !isOutage(error)) return;
        await sleep(AFTER_OUTAGE_MS);
      }
    }
  }

  /** Resolves once no job has been under way for `CLOSE_WITHIN_MS`. */
  async function staysIdle(): Promise<void> {
    do {
      await Promise.all(underWay);
      await sleep(CLOSE_WITHIN_MS, undefined, { ref: false });
    } while (underWay.size > 0);
  }

  const worker = new Worker<JobData>(
    queue,
    async (job, token) => {
      const attempting = attempt(job);
      underWay.add(attempting);
      const retry = await attempting.finally(() => underWay.delete(attempting));
      if (!retry) return;
      await putBack(job, token, retry);
      // After any other error BullMQ would drop the job, and with it a task that was acknowledged.
      throw new DelayedError();
    },
    {
      connection: redis,
      prefix: keys.queues,
      name: options.name,
      concurrency,
      // A dead process's job is taken over once its lock has run out and the next check has seen that.
      lockDuration: LEASE_MS,
      stalledInterval: 1000,
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      runRetryDelay: 500,
    },
  );
  worker.on("error", (err) => log.debug({ err, queue }, "The queue reported a fault."));
  await worker.waitUntilReady();
  return {
    close() {
      closing = true;
      // With Redis away nothing can be finished, and waiting for it would hold up the exit.
      const closed = worker.close(redis.status !== "ready");
      // BullMQ waits for ever if one of its connections is between two tries to reconnect, or Redis goes away now.
      return Promise.race([closed, staysIdle()]);
    },
  };
}
