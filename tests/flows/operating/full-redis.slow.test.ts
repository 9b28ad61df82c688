import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startConsumer } from "../../../src/shared/store/queue/consumer.ts";
import { AUTO, createAgent, DONE, openQueue, transfer, turn } from "../../support/agent.ts";
import { startApi } from "../../support/api.ts";
import { reply } from "../../support/bot.ts";
import { lacks } from "../../support/needs.ts";
import { silentLog } from "../../support/scratch.ts";
import { createWorld, until } from "../../support/world.ts";

const fill = ({ store }) => store.redis.config("SET", "maxmemory", "1");
const free = ({ store }) => store.redis.config("SET", "maxmemory", "0");
/** How many commands Redis has refused for want of memory. */
const refusals = async ({ store }) =>
  Number(/errorstat_OOM:count=(\d+)/.exec(await store.redis.info("errorstats"))?.[1] ?? 0);

describe.skipIf(lacks("redis-server"))("with Redis at maxmemory [needs redis-server]", () => {
  test("the audit trail can be exported and archived, and a key revoked", async () => {
    const api = await startApi({ slack: "off" });
    await api.stop();
    await fill(api);

    const exported = await api.cli(["audit", "export"]);
    expect(exported).toMatchObject({ code: 0, stdout: expect.stringContaining("key.created") });
    expect(await api.cli(["keys", "revoke", "test-agent"])).toMatchObject({ code: 0 });
    expect(await api.cli(["audit", "archive", "old.jsonl"])).toMatchObject({ code: 0 });
    expect(readFileSync(join(api.folder, "old.jsonl"), "utf8")).toContain("key.revoked");
    expect((await api.audit()).map(({ event }) => event)).toEqual(["audit.archived"]);
    expect(await api.cli(["restored"])).toMatchObject({ code: 0 });
    expect(await api.cli(["doctor"])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/is full.*audit\s+archive/s),
    });
  });

  test("the service starts, is not ready, refuses a task plainly, and works once there is room", async () => {
    const world = await createWorld();
    await fill(world);
    const { url } = await world.spawn("start");
    const ready = await fetch(`${url}/readyz`);
    expect([ready.status, await ready.json()]).toEqual([503, { status: "not_ready", redis: false, slack: true }]);
    expect(await (await fetch(`${url}/metrics`)).text()).toContain("holdpoint_worker_alive 1");
    expect(await reply(world, "U0ASKER", "list the files")).toMatch(
      /is full, so this was refused and nothing was done/,
    );

    await free(world);
    expect((await fetch(`${url}/readyz`)).status).toBe(200);
    await world.answer(await world.task("list the files"));
    expect((await world.audit()).filter(({ event }) => event === "task.submitted")).toHaveLength(1);
  });

  test("the result of a call that was under way is still stored", async () => {
    const agent = await createAgent({ bank: { timeout: "1s" }, policy: AUTO });
    await agent.start();
    const runId = await agent.plan(turn(transfer({ memo: "hang" })));
    await until(() => agent.transfers().length === 1);
    await fill(agent);
    const [lost] = await until(async () => (await agent.steps(runId, "lost")).length > 0 && agent.steps(runId, "lost"));
    expect(lost.reason).not.toMatch(/worker stopped/);
  });

  test("no acknowledged task is lost, whichever step of its way finds Redis full", { timeout: 240_000 }, async () => {
    const agent = await createAgent({ bank: true, policy: AUTO });
    agent.model.respondWith(({ messages }) => (messages.at(-1).role === "tool" ? DONE : turn(transfer())));
    await agent.start();
    await agent.ended(await agent.give());

    let scriptsLeft = Infinity;
    const original = Redis.prototype.sendCommand;
    const spy = vi.spyOn(Redis.prototype, "sendCommand").mockImplementation(function (command, ...rest) {
      if (/^eval/i.test(command.name) && scriptsLeft-- === 0) this.config("SET", "maxmemory", "1");
      return original.call(this, command, ...rest);
    });
    onTestFinished(() => spy.mockRestore());

    let [acknowledged, refused] = [1, 0];
    for (let step = 0, filled = true; filled; step++) {
      await agent.idle();
      const before = await refusals(agent);
      scriptsLeft = step;
      const runId = await agent.give().catch((error) => void expect(error.message).toMatch(/nothing was done/));
      if (!runId) refused++;
      else {
        acknowledged++;
        // It stays full until the run has ended, or has been refused more than once.
        await until(async () => "answer" in (await agent.run(runId)).state || (await refusals(agent)) > before + 2);
      }
      [filled, scriptsLeft] = [scriptsLeft < 0, Infinity];
      await free(agent);
      if (runId) expect(await agent.ended(runId), `full from step ${step}`).toMatchObject({ status: "completed" });
    }
    expect(refused).toBeGreaterThan(0);
    expect(acknowledged).toBeGreaterThan(8);
    expect(agent.transfers()).toHaveLength(acknowledged);
  });

  test("a job that fails is kept, though it cannot be put back", async () => {
    const world = await createWorld({ slack: "off" });
    let tries = 0;
    const handle = async () => {
      if (++tries > 1) return;
      await fill(world);
      throw new Error("Slack is down.");
    };
    const consumer = await startConsumer({
      queue: "timers",
      redis: world.core.patient,
      concurrency: 1,
      log: silentLog,
      handle,
    });
    onTestFinished(() => consumer.close());
    await openQueue(world.store.redis, "timers").add("tick", { subject: "apr_1" }, { removeOnFail: true });
    await until(async () => (await refusals(world)) > 0);
    await free(world);
    await until(() => tries === 2);
  });
});
