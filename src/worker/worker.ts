import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { ConfigError, HoldpointError } from "../shared/base/errors.ts";
import { busyRunsIndex, RUNS } from "../shared/operations/tables.ts";
import { type JobHistory, type Service, startConsumer } from "../shared/store/queue/consumer.ts";
import type { Job } from "../shared/store/queue/jobs.ts";
import { isOutage } from "../shared/store/redis/outage.ts";
import { RetryLater } from "../shared/store/redis/retry-later.ts";
import type { Store } from "../shared/store/store.ts";
import { PauseCheckpointer } from "./checkpoints/pause-checkpointer.ts";
import { driveRun } from "./drive-run.ts";
import { failRun } from "./fail-run.ts";
import { buildGraph } from "./graph/graph.ts";
import type { WorkerContext } from "./graph/state/context.ts";
import { JobSlot, NoFreeSlot, SlotPool } from "./slots.ts";

const SAME_RUN_WAIT_MS = 100;
const MAX_FAILURES = 5;
/** High, because a job also stalls when its worker is killed for reasons that have nothing to do with it. */
const MAX_STALLS = 25;

export interface WorkerOptions {
  /** A connection that waits out an outage of Redis, as BullMQ's workers need. */
  redis: Redis;
  /** For new runs, as many again for approved calls, and as many for the runs that plan on after those. */
  concurrency: number;
  /** Work on this run alone, and leave other runs' jobs for other workers. */
  onlyRun?: string;
}

export async function startWorker(
  worker: WorkerContext,
  { redis, concurrency, onlyRun }: WorkerOptions,
): Promise<Service> {
  const graph = buildGraph(new PauseCheckpointer(worker.store.redis, worker.store.sealer));
  const stopping = new AbortController();

  const [starts, approvedCalls, resumed] = [
    new SlotPool(concurrency),
    new SlotPool(concurrency),
    new SlotPool(concurrency),
  ];

  const jobByRun = new Map<string, Promise<void>>();

  /** Before it has the run's lease, a job already uses the run's MCP sessions here. So a worker takes one at a time. */
  async function handle(job: Job, history: JobHistory): Promise<void> {
    const earlier = jobByRun.get(job.subject);
    // The job that has just paused the run may still be tidying up.
    if (earlier) await Promise.race([earlier.catch(() => {}), sleep(SAME_RUN_WAIT_MS)]);
    if (jobByRun.has(job.subject)) throw new RetryLater(SAME_RUN_WAIT_MS, "this worker is already working on it");
    const working = workOn(job, history).finally(() => jobByRun.delete(job.subject));
    jobByRun.set(job.subject, working);
    return working;
  }

  async function workOn({ name, subject: runId }: Job, { failures, stalls }: JobHistory): Promise<void> {
    if (onlyRun && runId !== onlyRun) throw new RetryLater(1000, "it is another worker's run");
    const log = worker.log.child({ run_id: runId });
    if (stalls >= MAX_STALLS) {
      log.error({ stalls }, "Every worker that takes the run's job dies. Ending the run.");
      return failRun(runId, new HoldpointError("Each worker that took it stopped before it was done."), worker);
    }
    const slot = new JobSlot({ approvedCall: approvedCalls, planning: name === "start" ? starts : resumed });
    try {
      await driveRun(runId, { ...worker, log }, graph, stopping.signal, slot).finally(() => slot.free());
    } catch (err) {
      if (err instanceof NoFreeSlot && name !== "start" && slot.work === "planning")
        return requeue(worker.store, runId);
      if (err instanceof ConfigError) {
        log.error({ faults: err.faults }, "The policy is broken. The run waits until it is mended.");
        throw new RetryLater(2000, "the policy is broken");
      }
      if (err instanceof RetryLater || isOutage(err) || failures < MAX_FAILURES) throw err;
      log.error({ err }, "The run's job keeps failing. Ending the run.");
      await failRun(runId, err, worker);
    }
  }

  const consumers = await Promise.all([
    startConsumer({ queue: "runs", concurrency: starts.most, redis, log: worker.log, handle }),
    startConsumer({ queue: "resumes", concurrency: approvedCalls.most + resumed.most, redis, log: worker.log, handle }),
  ]);
  return {
    async close() {
      stopping.abort();
      await Promise.all(consumers.map((consumer) => consumer.close()));
    },
  };
}

/** A resumed run that has to wait for its turn to plan waits among the new runs, out of the way of approved calls. */
function requeue(store: Store, runId: string): Promise<void> {
  return store.transact(async (tx) => {
    const { requester } = await tx.getOrThrow(RUNS, runId);
    tx.enqueueInTurn({ name: "start", subject: runId }, busyRunsIndex(requester));
  });
}
