import type { Redis } from "ioredis";
import { ConfigError } from "../shared/errors.ts";
import { consume, type Service } from "../shared/queue/consumer.ts";
import { Later } from "../shared/queue/later.ts";
import { drive } from "./drive.ts";
import { giveUp } from "./give-up.ts";
import type { Agent } from "./graph/context.ts";
import { buildGraph } from "./graph/graph.ts";

const MAX_FAILURES = 5;

export interface WorkerOptions {
  /** A patient connection. */
  redis: Redis;
  concurrency: number;
  /** Work on this run alone, and leave other runs' jobs for other workers. */
  onlyRun?: string;
}

export async function startWorker(agent: Agent, { redis, concurrency, onlyRun }: WorkerOptions): Promise<Service> {
  const graph = buildGraph();
  const stopping = new AbortController();
  const consumer = await consume({
    queue: "runs",
    redis,
    concurrency,
    log: agent.log,
    async handle({ subject: runId }, failures) {
      if (onlyRun && runId !== onlyRun) throw new Later(1000, "it is another worker's run");
      const log = agent.log.child({ run_id: runId });
      try {
        await drive(runId, { ...agent, log }, graph, stopping.signal);
      } catch (err) {
        if (err instanceof ConfigError) {
          log.error({ faults: err.faults }, "The policy is broken. The run waits until it is mended.");
          throw new Later(2000, "the policy is broken");
        }
        if (err instanceof Later || failures < MAX_FAILURES) throw err;
        log.error({ err }, "The run's job keeps failing. Ending the run.");
        await giveUp(runId, err, agent);
      }
    },
  });
  return {
    close() {
      stopping.abort();
      return consumer.close();
    },
  };
}
