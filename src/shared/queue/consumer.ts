import { DelayedError, Worker } from "bullmq";
import type { Redis } from "ioredis";
import type { Logger } from "../log.ts";
import { keys } from "../store/keys.ts";
import { LEASE_MS } from "../store/lease.ts";
import { isOutage } from "../store/outage.ts";
import type { JobOn, QueueName } from "./jobs.ts";
import { Later } from "./later.ts";

const MAX_BACKOFF_MS = 10_000;
const AFTER_OUTAGE_MS = 500;
const LOGGED_AS: Record<string, string> = { run_: "run_id", apr_: "approval_id" };

interface JobData {
  subject: string;
  failures?: number;
}

export interface Setbacks {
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
  log: Logger;
  /** Must be idempotent. It is tried until it returns; `setbacks` lets it decide when to give up. */
  handle(job: JobOn<Queue>, setbacks: Setbacks): Promise<void>;
}

export interface Service {
  /** Finishes what is under way, and takes on nothing new. */
  close(): Promise<void>;
}

export async function consume<Queue extends QueueName>(options: ConsumerOptions<Queue>): Promise<Service> {
  const { queue, redis, concurrency, log, handle } = options;
  const worker = new Worker<JobData>(
    queue,
    async (job, token) => {
      const { subject, failures = 0 } = job.data;
      if (typeof subject !== "string") return log.warn({ queue }, "Dropped a job that Holdpoint did not write.");
      try {
        return await handle({ name: job.name, subject } as JobOn<Queue>, { failures, stalls: job.stalledCounter });
      } catch (thrown) {
        const err = isOutage(thrown) ? new Later(AFTER_OUTAGE_MS, "Redis is away") : thrown;
        const about = { job: job.name, [LOGGED_AS[subject.slice(0, 4)] ?? "subject"]: subject };
        if (err instanceof Later) {
          log.debug(about, `Put back: ${err.message}`);
        } else {
          log.warn({ ...about, err, failures: failures + 1 }, "A job failed, and will be tried again.");
          await job.updateData({ subject, failures: failures + 1 });
        }
        const delay = err instanceof Later ? err.delayMs : Math.min(250 * 2 ** failures, MAX_BACKOFF_MS);
        await job.moveToDelayed(Date.now() + delay, token);
        throw new DelayedError();
      }
    },
    {
      connection: redis,
      prefix: keys.queues,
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
  // With Redis away nothing can be finished, and waiting for it would hold up the exit.
  return { close: () => worker.close(redis.status !== "ready") };
}
