import { Queue } from "bullmq";
import { expect, onTestFinished, test, vi } from "vitest";
import { applySystemEvent } from "../../../src/shared/operations/approvals/record-event.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { startConsumer } from "../../../src/shared/store/queue/consumer.ts";
import { connectRedis } from "../../../src/shared/store/redis/connection.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { Store } from "../../../src/shared/store/store.ts";
import { lacks } from "../../support/needs.ts";
import { silentLog } from "../../support/scratch.ts";
import { emptyRedis, openStore } from "../../support/store.ts";
import { until } from "../../support/world.ts";

async function handled(url, queue) {
  const redis = await connectRedis(url, "patient", silentLog);
  const jobs = [];
  const consumer = await startConsumer({
    queue,
    redis,
    concurrency: 1,
    log: silentLog,
    handle: async (job) => void jobs.push(job),
  });
  onTestFinished(() => consumer.close().then(() => redis.disconnect()));
  return jobs;
}

test("a job whose process died right after the commit is enqueued by a sweeper, which leaves unknown jobs owed", async () => {
  const url = await emptyRedis();
  const { settings, outbox, redis } = await openStore(url);
  const dying = new Store(settings, { send() {} });
  await dying.transact(async (tx) => tx.enqueue({ name: "resume", subject: "run_1" }));
  await redis.zadd(keys.owed, 0, "from_a_newer_version/run_1/1");
  const jobs = await handled(url, "resumes");
  outbox.startSweeping();
  await expect.poll(() => jobs).toEqual([{ name: "resume", subject: "run_1" }]);
  await expect.poll(() => redis.zrange(keys.owed, 0, -1)).toEqual(["from_a_newer_version/run_1/1"]);
});

test("a job that overtook its commit is enqueued again after it, even if its reply is read last", async () => {
  const url = await emptyRedis();
  const { store, redis } = await openStore(url);
  const jobs = await handled(url, "resumes");
  await redis.script("FLUSH");
  const { add } = Queue.prototype;
  const adding = vi.spyOn(Queue.prototype, "add").mockImplementationOnce(async function (...args) {
    const job = await add.apply(this, args);
    await until(() => jobs.length === 1);
    await committed;
    return job;
  });
  onTestFinished(() => adding.mockRestore());
  const committed = store.transact(async (tx) => tx.enqueue({ name: "resume", subject: "run_1" }));
  await expect.poll(() => jobs.length).toBe(2);
});

test("a job that follows its commit is enqueued once", async () => {
  const { store, outbox, redis } = await openStore(await emptyRedis());
  await store.transact(async (tx) => tx.setTimer("apr_1", Date.now() + 3_600_000));
  await store.transact(async (tx) => tx.enqueue({ name: "resume", subject: "run_1" }));
  await expect.poll(() => redis.zcard(keys.owed)).toBe(1);
  expect(await outbox.depths()).toContainEqual({ queue: "resumes", state: "waiting", jobs: 1 });
});

test.skipIf(lacks("redis-server"))(
  "one of several jobs that overtook their commit is enqueued again too [needs redis-server]",
  async () => {
    const { store, outbox, redis } = await openStore(await emptyRedis());
    await store.transact(async (tx) => tx.enqueue({ name: "start", subject: "run_1" }));
    await expect.poll(() => redis.zcard(keys.owed)).toBe(0);
    // The commit and the start now have to be sent twice. The resume's script is new, and goes in full at once.
    await redis.script("FLUSH");
    await store.transact(async (tx) => {
      tx.enqueue({ name: "resume", subject: "run_2" });
      tx.enqueue({ name: "start", subject: "run_3" });
    });
    await expect.poll(() => redis.zcard(keys.owed)).toBe(0);
    expect(await outbox.depths()).toContainEqual({ queue: "resumes", state: "waiting", jobs: 2 });
  },
);

test("a timer that is due comes round until a commit clears it, and one that is not due stays put", async () => {
  const url = await emptyRedis();
  const { store, outbox, redis } = await openStore(url);
  await store.transact(async (tx) => {
    tx.setTimer("apr_due", 1);
    tx.setTimer("apr_later", Date.now() + 3_600_000);
  });
  const jobs = await handled(url, "timers");
  outbox.startSweeping();
  await expect.poll(() => jobs.length).toBeGreaterThan(1);
  expect(new Set(jobs.map(({ subject }) => subject))).toEqual(new Set(["apr_due"]));
  await applySystemEvent(store, "apr_due", { type: "tick" });
  expect(await redis.zrange(keys.owed, 0, -1)).toEqual(["tick/apr_later/timer"]);
});

test("a tick that comes too early puts its timer back to the next real moment", async () => {
  const { store, redis } = await openStore(await emptyRedis());
  const expiresAt = Date.now() + 3_600_000;
  await store.transact(async (tx) => {
    const request = { kind: "question" };
    tx.put(APPROVALS, "apr_1", { id: "apr_1", request, gates: [], createdAt: 0, tickedAt: 0, expiresAt });
    tx.setTimer("apr_1", 1);
  });
  await applySystemEvent(store, "apr_1", { type: "tick" });
  expect(await redis.zscore(keys.owed, "tick/apr_1/timer")).toBe(String(expiresAt));
});
