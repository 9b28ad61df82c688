import { describe, expect, test } from "vitest";
import { listInbox } from "../../src/shared/operations/approvals/list-approvals.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { Lease, LeaseLost } from "../../src/shared/store/redis/lease.ts";
import { Sealer } from "../../src/shared/store/redis/sealer.ts";
import { openRecorder } from "../../src/worker/drive-run.ts";
import { ANA, call, createAgent, DONE, openQueue, Q1, startAgent, transfer, turn } from "../support/agent.ts";
import { until } from "../support/world.ts";

const deletion = turn(call("delete_file", { path: Q1 }));

test("a waiting run holds no job and no lease", async () => {
  const agent = await startAgent();
  const { runId, approval } = await agent.waiting(deletion);
  await agent.idle();
  expect(await agent.store.redis.exists(keys.lease(runId), keys.fence(runId))).toBe(0);
  expect(await agent.store.redis.zrange(keys.owed, 0, -1, "WITHSCORES")).toEqual([
    `tick/${approval.id}/timer`,
    String(approval.expiresAt),
  ]);
});

test("a replaced worker cannot take its successor's claim for its own", async () => {
  const agent = await createAgent();
  const { store } = agent;
  const run = await agent.run(await agent.give());
  const claim = { type: "claim", callId: "c1", idempotencyKey: "k" } as const;
  await Lease.hold(store.redis, run.id, async (first) => {
    const frozen = await openRecorder(agent, first, run);
    await until(async () => {
      await store.redis.del(keys.lease(run.id));
      await Lease.hold(store.redis, run.id, async (second) => (await openRecorder(agent, second, run)).claim(claim));
      return true;
    });
    await expect(frozen.claim(claim)).rejects.toThrow(LeaseLost);
  });
  expect(await agent.steps(run.id, "claim")).toHaveLength(1);
});

test.each([
  ["missing", (redis, key) => redis.del(key)],
  ["damaged", async (redis, key) => Promise.all((await redis.hkeys(key)).map((field) => redis.hset(key, field, "x")))],
])("a run whose checkpoint is %s goes on from its trace", async (_, spoil) => {
  const agent = await startAgent({ bank: true });
  const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
  expect(await agent.store.redis.exists(keys.checkpoints(runId))).toBe(1);
  await spoil(agent.store.redis, keys.checkpoints(runId));
  await agent.approve(approval);
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(agent.transfers()).toHaveLength(1);
  expect(agent.model.requests).toHaveLength(2);
});

describe("what is written straight into Redis", () => {
  const resume = (agent, data) =>
    openQueue(agent.store.redis, "resumes").add("resume", data, { removeOnComplete: true });

  test("runs nothing as a job, and repeats nothing", async () => {
    const agent = await startAgent({ bank: true });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    for (const data of [{ subject: runId, verdict: "approved" }, { subject: "run_none" }, {}])
      await resume(agent, data);
    await agent.idle();
    expect(agent.transfers()).toEqual([]);
    expect((await agent.run(runId)).state).toMatchObject({ status: "waiting", approvalId: approval.id });

    await agent.approve(approval);
    await Promise.all([1, 2, 3].map(() => resume(agent, { subject: runId })));
    await agent.ended(runId);
    await agent.idle();
    expect(agent.transfers()).toHaveLength(1);
  });

  test("runs nothing as a verdict, ends its run with the cause, and hides no other approval", async () => {
    const agent = await startAgent({ bank: true });
    const { runId, approval } = await agent.waiting(turn(transfer()));
    const other = await agent.waiting(deletion);
    const key = keys.record(APPROVALS.name, approval.id);
    const approved = { ...approval, verdict: { type: "approved", at: Date.now() } };
    await agent.store.redis.hset(key, "sealed", new Sealer("some other secret").seal(key, approved));
    await resume(agent, { subject: runId, failures: 4 });

    expect(await agent.ended(runId)).toMatchObject({
      status: "failed",
      answer: expect.stringMatching(/another secret/),
    });
    expect(agent.transfers()).toEqual([]);
    expect((await listInbox(agent.store, agent.core.policy.current(), ANA, 10)).map(({ id }) => id)).toEqual([
      other.approval.id,
    ]);
  });

  test("runs nothing with another approval's receipt, even if it is properly sealed", async () => {
    const agent = await startAgent({ bank: true });
    const first = await agent.waiting(turn(transfer()), DONE);
    await agent.approve(first.approval);
    await agent.ended(first.runId);
    const { verdict, votes, receipt } = await agent.latest(first.approval);
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.store.transact(async (tx) => tx.put(APPROVALS, approval.id, { ...approval, verdict, votes, receipt }));
    await resume(agent, { subject: runId });

    await agent.ended(runId);
    expect(agent.told()).toMatchObject([
      { outcome: "forbidden", content: expect.stringMatching(/receipt does not verify/) },
    ]);
    expect(agent.transfers()).toHaveLength(1);
  });
});

describe("a job that keeps failing", () => {
  test("ends its run if every worker that took it has died", async () => {
    const agent = await createAgent();
    const runId = await agent.give();
    const queue = openQueue(agent.store.redis, "runs");
    const job = await until(async () => (await queue.getJobs())[0]);
    await agent.store.redis.hset(queue.toKey(job.id), "stc", 25);
    await agent.start();
    expect(await agent.ended(runId)).toMatchObject({ status: "failed", answer: expect.stringMatching(/Each worker/) });
    expect(agent.model.requests).toEqual([]);
  });
});

test("an ended run is kept for the retention period, and then only its audit entries are", async () => {
  const agent = await startAgent({ env: { HOLDPOINT_RETENTION: "2" } });
  const { runId, approval } = await agent.waiting(deletion, DONE);
  const { redis } = agent.store;
  const left = async () =>
    (await redis.keys("holdpoint:*")).filter((key) => key.includes(runId) || key.includes(approval.id));
  await agent.idle();
  for (const key of await left()) expect([key, await redis.pttl(key)]).toEqual([key, -1]);
  await agent.approve(approval);
  await expect.poll(left).toEqual([]);
  expect((await agent.audit()).at(-1)).toMatchObject({ runId });
  expect((await agent.audit()).map(({ event }) => event)).toContain("run.ended");
  expect(await redis.zcard(keys.owed)).toBe(0);
});

test("a run keeps only its latest checkpoint, and does not go back to an earlier one", async () => {
  const agent = await startAgent({ bank: true });
  const { redis } = agent.store;
  const { runId, approval } = await agent.waiting(turn(transfer()), turn(transfer({ amount: 6 })), DONE);
  const key = keys.checkpoints(runId);
  const earlier = await redis.hgetallBuffer(key);
  await agent.approve(approval);
  const second = await agent.approval(runId, approval);
  expect((await redis.hkeys(key)).filter((field) => field.startsWith('["checkpoint"'))).toHaveLength(1);

  await redis.multi().del(key).hset(key, earlier).exec();
  await agent.approve(second);
  await agent.ended(runId);
  expect(agent.transfers()).toHaveLength(2);
  expect(agent.logs.filter((line) => line.includes("could not be resumed"))).toHaveLength(1);
});
