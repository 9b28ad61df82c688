import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "bullmq";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { loadCard } from "../../../src/shared/operations/approvals/load-card.ts";
import { resumeCalls } from "../../../src/shared/operations/pause/resume.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { Lease } from "../../../src/shared/store/redis/lease.ts";
import { RunRecorder } from "../../../src/worker/recorder/recorder.ts";
import { ANA, AUTO, call, createAgent, DONE, openQueue, Q1, startAgent, transfer, turn } from "../../support/agent.ts";
import { lacks } from "../../support/needs.ts";
import { startWorld, until } from "../../support/world.ts";
import { heldUp, pause, resume } from "./pause.setup.ts";

/** Has `before` and `after` happen around the next claim. */
function aroundClaim({ before = async () => {}, after = async () => {} }) {
  const { claim } = RunRecorder.prototype;
  vi.spyOn(RunRecorder.prototype, "claim").mockImplementationOnce(async function (...args) {
    await before();
    const claimed = await claim.apply(this, args);
    await after();
    return claimed;
  });
}

/** Its connection has no name of its own, and it drops any job that it does not know. */
async function startOlderProcess({ core }) {
  const older = new Worker("timers", async () => {}, { connection: core.patient, prefix: keys.queues });
  onTestFinished(() => older.close());
  await older.waitUntilReady();
}

test("a call that a rule allows waits with no job, across a restart and many pauses, and then runs once", async () => {
  const agent = await createAgent({ bank: true, policy: AUTO, env: { HOLDPOINT_MAX_RUNS_PER_PERSON: "1" } });
  const first = await agent.start();
  await pause(agent);
  const runId = await agent.plan(turn(transfer()), { content: "Nothing to do." }, DONE);
  await heldUp(agent, runId);
  await agent.idle();
  expect(await agent.store.redis.exists(keys.lease(runId))).toBe(0);
  // It does not use up its requester's share of runs.
  await agent.ended(await agent.give("Only talk."));
  await first.stop();
  await agent.start();

  for (let round = 2; round <= 7; round++) {
    aroundClaim({ before: () => pause(agent) });
    await resume(agent);
    await until(async () => (await agent.steps(runId, "release")).length === round);
  }
  expect([agent.transfers(), await agent.steps(runId, "claim")]).toEqual([[], []]);
  await resume(agent);
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(agent.transfers()).toHaveLength(1);
});

test("a call that is claimed and not yet sent is reported, and then not sent", async () => {
  const agent = await startAgent({ bank: true, policy: AUTO });
  const reports = [];
  aroundClaim({ after: async () => reports.push(await pause(agent)) });
  const runId = await agent.plan(turn(transfer()), DONE);
  await heldUp(agent, runId);
  expect(reports[0].underWay).toEqual([{ runId, title: "Run transfer on bank" }]);
  expect(agent.transfers()).toEqual([]);
  expect(await pause(agent)).toMatchObject({ isNew: false, underWay: [] });
  await resume(agent);
  await agent.ended(runId);
  expect(agent.transfers()).toHaveLength(1);
});

test("a pause that begins between the claim's reads and its commit keeps the claim from being made", async () => {
  const agent = await startAgent({ bank: true, policy: AUTO });
  const { commit } = Lease.prototype;
  let armed = true;
  vi.spyOn(Lease.prototype, "commit").mockImplementation(async function (checks, writes, options) {
    if (armed && checks.some(({ key }) => key === keys.record("pause", "current"))) {
      armed = false;
      await pause(agent);
    }
    return commit.call(this, checks, writes, options);
  });
  const runId = await agent.plan(turn(transfer()), turn(transfer()), DONE);
  await heldUp(agent, runId);
  expect([agent.transfers(), await agent.steps(runId, "claim")]).toEqual([[], []]);
});

test("a pause that begins during a batch's first call holds the second, though its deadline passes", async () => {
  const policy = "rules: [{ tool: bank__transfer, require_approval: true, timeout: 1h }]";
  const agent = await startAgent({ bank: true, policy });
  const { runId, approval } = await agent.waiting(turn(transfer(), transfer({ amount: 6 })), DONE);
  const [{ record }, { now }] = [RunRecorder.prototype, Date];
  const spy = vi.spyOn(RunRecorder.prototype, "record").mockImplementation(async function (steps) {
    await record.call(this, steps);
    if (!steps.some(({ type }) => type === "result")) return;
    spy.mockRestore();
    await pause(agent);
    vi.spyOn(Date, "now").mockImplementation(() => now() + 3_600_000);
  });
  await agent.approve(await loadCard(agent.store, approval.id));
  await until(async () => (await agent.trace(runId)).some(({ type }) => type === "release" || type === "end"));
  expect([(await agent.run(runId)).state.paused, await agent.outcomes(runId)]).toEqual([true, ["ok"]]);
  await resume(agent);
  expect((await agent.approval(runId, approval)).request.again).toEqual({ why: "paused" });
  expect(agent.transfers()).toHaveLength(1);
});

describe("an approved call that has waited", () => {
  async function approvedInPause(planned, policy = undefined) {
    const agent = await startAgent({ bank: true, policy });
    const { runId, approval } = await agent.waiting(turn(planned), DONE);
    await pause(agent);
    await agent.approve(approval);
    await heldUp(agent, runId);
    return { agent, runId, approval };
  }

  test("is put to people again if its deadline passed, but only after the pause", async () => {
    const policy = "rules: [{ tool: bank__transfer, require_approval: true, timeout: 1h }]";
    const { agent, runId, approval } = await approvedInPause(transfer(), policy);
    const now = Date.now;
    vi.spyOn(Date, "now").mockImplementation(() => now() + 3_600_000);
    await resume(agent);
    const again = await agent.approval(runId, approval);
    expect(again.request.again).toEqual({ why: "paused" });
    expect(JSON.parse((await agent.latest(approval)).execution.payload).outcome).toBe("not_run");
    expect(agent.transfers()).toEqual([]);
    await agent.approve(again);
    expect((await agent.ended(runId)).status).toBe("completed");
    expect(agent.transfers()).toHaveLength(1);
  });

  test("is not run if the policy has come to forbid it", async () => {
    const { agent, runId } = await approvedInPause(transfer());
    agent.setPolicy("rules: [{ tool: bank__transfer, deny: true }]");
    await resume(agent);
    await agent.ended(runId);
    expect([await agent.outcomes(runId), agent.transfers()]).toEqual([["forbidden"], []]);
  });

  test("is put to people again if its target has changed", async () => {
    const { agent, runId, approval } = await approvedInPause(call("delete_file", { path: Q1 }));
    writeFileSync(join(agent.workspace, Q1), "Newer figures");
    await resume(agent);
    expect((await agent.approval(runId, approval)).request.again.why).toBe("target_changed");
    expect(agent.file(Q1)).toBe("Newer figures");
  });

  test("can be cancelled during the pause", async () => {
    const { agent, runId, approval } = await approvedInPause(transfer());
    await agent.cancel(runId);
    expect((await agent.ended(runId)).status).toBe("cancelled");
    expect((await agent.latest(approval)).aftermath.type).toBe("not_run");
    expect(await resume(agent)).toEqual({ status: "resumed", waiting: 0 });
  });
});

test("a request to resume that was held up does not end a later pause", async () => {
  const agent = await createAgent();
  const { at } = (await pause(agent)).pause;
  expect(await resumeCalls(agent.store, ANA, at - 1)).toEqual({ status: "outdated" });
  expect((await pause(agent)).isNew).toBe(false);
});

describe.skipIf(lacks("redis-server"))("the commands [needs redis-server]", () => {
  test("work on a full Redis, and doctor tells of the pause", async () => {
    const agent = await startAgent({ bank: true, policy: AUTO });
    const limit = (bytes) => agent.store.redis.config("SET", "maxmemory", bytes);
    await limit("1");
    expect(await agent.cli(["pause"])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/is paused.*\nNo worker/),
    });
    await limit("0");
    const runId = await agent.plan(turn(transfer()), DONE);
    await heldUp(agent, runId);
    await limit("1");
    expect((await agent.cli(["resume"])).stdout).toMatch(/1 call waited/);
    await limit("0");
    await agent.ended(runId);
    expect(agent.transfers()).toHaveLength(1);
    expect((await agent.cli(["resume"])).stdout).toBe("Holdpoint is not paused.\n");
    await pause(agent);
    agent.model.script(DONE);
    expect((await agent.cli(["doctor"])).stdout).toMatch(/! Ana paused Holdpoint/);
  });

  test("work in Slack on a full Redis", async () => {
    const { slack, store } = await startWorld();
    await store.redis.config("SET", "maxmemory", "1");
    const type = async (text) => (await slack.command({ user: "U0ANA", channel: "C0GENERAL", text })).body.text;
    expect(await type("pause")).toMatch(/^Holdpoint is paused/);
    expect(await type("resume")).toMatch(/^Holdpoint has resumed/);
    await store.redis.config("SET", "maxmemory", "0");
  });

  test("wake the calls although an older process takes every job of the timers' queue", async () => {
    const agent = await createAgent({ bank: true, policy: AUTO });
    const first = await agent.start();
    await pause(agent);
    const runId = await agent.plan(turn(transfer()), DONE);
    await heldUp(agent, runId);
    await first.stop();
    await startOlderProcess(agent);
    await agent.cli(["resume"]);
    await until(async () => (await openQueue(agent.store.redis, "timers").count()) === 0);
    await agent.start();
    expect((await agent.ended(runId)).status).toBe("completed");
  });

  test("warn of a process whose version knows nothing of pausing", async () => {
    const agent = await startAgent();
    await startOlderProcess(agent);
    expect(await agent.cli(["pause"])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("1 bot or worker has an older version"),
    });
  });
});
