import type { Redis } from "ioredis";
import { ConfigError, HoldpointError } from "../shared/errors.ts";
import { consume, type Service, type Setbacks } from "../shared/queue/consumer.ts";
import type { Job } from "../shared/queue/jobs.ts";
import { Later } from "../shared/queue/later.ts";
import { isOutage } from "../shared/store/outage.ts";
import { PauseCheckpointer } from "./checkpoints/pause-checkpointer.ts";
import { drive } from "./drive.ts";
import { giveUp } from "./give-up.ts";
import type { Agent } from "./graph/context.ts";
import { buildGraph } from "./graph/graph.ts";

const MAX_FAILURES = 5;
/** High, because a job also stalls when its worker is killed for reasons that have nothing to do with it. */
const MAX_STALLS = 25;

export interface WorkerOptions {
  /** A patient connection. */
  redis: Redis;
  /** For starts, and as many again for resumes, so that no verdict waits behind new tasks. */
  concurrency: number;
  /** Work on this run alone, and leave other runs' jobs for other workers. */
  onlyRun?: string;
}

export async function startWorker(agent: Agent, { redis, concurrency, onlyRun }: WorkerOptions): Promise<Service> {
  const graph = buildGraph(new PauseCheckpointer(agent.store.redis, agent.store.sealer));
  const stopping = new AbortController();

  async function handle({ subject: runId }: Job, { failures, stalls }: Setbacks): Promise<void> {
    if (onlyRun && runId !== onlyRun) throw new Later(1000, "it is another worker's run");
    const log = agent.log.child({ run_id: runId });
    if (stalls >= MAX_STALLS) {
      log.error({ stalls }, "Every worker that takes the run's job dies. Ending the run.");
      return giveUp(runId, new HoldpointError("Each worker that took it stopped before it was done."), agent);
    }
    try {
      await drive(runId, { ...agent, log }, graph, stopping.signal);
    } catch (err) {
      if (err instanceof ConfigError) {
        log.error({ faults: err.faults }, "The policy is broken. The run waits until it is mended.");
        throw new Later(2000, "the policy is broken");
      }
      if (err instanceof Later || isOutage(err) || failures < MAX_FAILURES) throw err;
      log.error({ err }, "The run's job keeps failing. Ending the run.");
      await giveUp(runId, err, agent);
    }
  }

  const consumers = await Promise.all(
    (["runs", "resumes"] as const).map((queue) => consume({ queue, redis, concurrency, log: agent.log, handle })),
  );
  return {
    async close() {
      stopping.abort();
      await Promise.all(consumers.map((consumer) => consumer.close()));
    },
  };
}
