import { expect, test } from "vitest";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { FORMAT } from "../../../src/shared/store/redis/sealer.ts";
import { createAgent, DONE, openQueue, transfer, turn } from "../../support/agent.ts";
import { until } from "../../support/world.ts";

const inFormat = (sealed: Buffer, format: number) => Buffer.concat([Buffer.of(format), sealed.subarray(1)]);

/** Each marks a part of a run as being in that data format. */
const PARTS = {
  async run(redis, { runId }, format) {
    const key = keys.record("run", runId);
    await redis.hset(key, "sealed", inFormat(await redis.hgetBuffer(key, "sealed"), format));
  },
  async approval(redis, { approval }, format) {
    const key = keys.record("approval", approval.id);
    await redis.hset(key, "sealed", inFormat(await redis.hgetBuffer(key, "sealed"), format));
  },
  async trace(redis, { runId }, format) {
    const key = keys.journal("trace", runId);
    await redis.lset(key, -1, inFormat(await redis.lindexBuffer(key, -1), format));
  },
  async checkpoint(redis, { runId }, format) {
    const key = keys.checkpoints(runId);
    for (const [field, sealed] of Object.entries<Buffer>(await redis.hgetallBuffer(key)))
      if (sealed[0] < 32) await redis.hset(key, field, inFormat(sealed, format));
  },
};

test.each(Object.keys(PARTS))(
  "a run whose %s is in a newer format is left to a worker that can read it",
  async (part) => {
    const agent = await createAgent({ bank: true });
    const { redis } = agent.store;
    const first = await agent.start();
    const paused = await agent.waiting(turn(transfer()), DONE);
    await first.stop();
    await agent.approve(paused.approval);
    await PARTS[part](redis, paused, FORMAT + 1);
    // One more failure would end the run.
    const queue = openQueue(redis, "resumes");
    const job = await until(async () => (await queue.getJobs())[0]);
    await job.updateData({ subject: paused.runId, failures: 5 });

    await agent.start();
    await until(async () => ((await queue.getJob(job.id))?.attemptsStarted ?? Infinity) > 1);
    expect(await queue.getJob(job.id)).toMatchObject({ data: { failures: 5 } });
    expect(agent.transfers()).toEqual([]);
    expect(agent.logs.filter((line) => line.includes("Upgrade Holdpoint"))).toHaveLength(1);

    await PARTS[part](redis, paused, FORMAT);
    expect(await agent.ended(paused.runId)).toMatchObject({ status: "completed" });
    expect(agent.transfers()).toHaveLength(1);
  },
);

test("a job of a kind that this version does not know stays in its queue", async () => {
  const agent = await createAgent();
  await agent.start();
  const queue = openQueue(agent.store.redis, "timers");
  const { id } = await queue.add("from_the_future", { subject: "apr_1" }, { removeOnComplete: true });
  await until(async () => ((await queue.getJob(id))?.attemptsStarted ?? Infinity) > 1);
  expect(await queue.getJob(id)).toBeDefined();
});
