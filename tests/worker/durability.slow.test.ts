import { describe, expect, test } from "vitest";
import { CleanupStack } from "../../src/cli/wiring/cleanup-stack.ts";
import { openWorker } from "../../src/cli/wiring/worker.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { AUTO, createAgent, DONE, openQueue, transfer, turn } from "../support/agent.ts";
import { loadReport } from "../support/report.ts";
import { until } from "../support/world.ts";

test("a dead worker's job is taken over, and what it had done is not done again", async () => {
  const agent = await createAgent({ bank: true, policy: AUTO });
  const worker = await agent.spawn("worker");
  const runId = await agent.plan(turn(transfer()), { hang: true }, DONE);
  await until(() => agent.model.requests.length === 2);
  await worker.kill();
  await agent.start();
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(agent.transfers()).toHaveLength(1);
  expect(agent.model.requests[2].messages).toEqual(agent.model.requests[1].messages);
});

describe("a job that keeps failing", () => {
  test("ends its run with a message, though the trace is lost", async () => {
    const agent = await createAgent();
    const runId = await agent.give();
    await agent.store.redis.del(keys.journal("trace", runId));
    await agent.start();
    await agent.ended(runId);
    expect(await loadReport(agent.store, await agent.run(runId))).toMatchObject({
      status: "failed",
      final_answer: expect.stringMatching(/kept failing.*noeviction/),
    });
  });

  test("is not one that only meets an outage of Redis, however often", async ({ onTestFinished }) => {
    const agent = await createAgent();
    const runId = await agent.plan(DONE);
    const queue = openQueue(agent.core.patient, "runs");
    const { id } = await until(async () => (await queue.getJobs())[0]);
    // The queue's connection works, and the store's does not, as when Redis has only just come back.
    agent.store.redis.disconnect();
    const closers = new CleanupStack();
    onTestFinished(() => closers.close());
    await openWorker(agent.core, closers);
    await until(async () => (await queue.getJob(id)).attemptsStarted > 7);
    expect((await queue.getJob(id)).data).toEqual({ subject: runId });
    await agent.store.redis.connect();
    expect((await agent.ended(runId)).status).toBe("completed");
  });
});
