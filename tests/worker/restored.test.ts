import { describe, expect, test } from "vitest";
import { latestRestore, markRestored } from "../../src/shared/operations/restores/mark-restored.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { summariseVerdict } from "../../src/shared/views/verdict-summary.ts";
import {
  ANA,
  AUTO,
  BEN,
  call,
  createAgent,
  DONE,
  openQueue,
  Q1,
  startAgent,
  TWO,
  transfer,
  turn,
} from "../support/agent.ts";
import { startWorld, until } from "../support/world.ts";

const warning = [expect.stringContaining("may already have run")];

describe("after a restored backup", () => {
  test("an unexecuted verdict is asked for again, once", async () => {
    const agent = await startAgent({ bank: true });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.stop();
    await agent.approve(approval);
    expect(await markRestored(agent.store)).toBe(await latestRestore(agent.store));
    await agent.start();

    const again = await agent.approval(runId, approval);
    expect(buildApprovalContent(again).notices).toEqual(warning);
    expect(agent.transfers()).toEqual([]);
    const old = await agent.latest(approval);
    expect(summariseVerdict(old, old.verdict).sequel).toMatch(/no longer counts/);
    expect(JSON.parse(old.execution.payload).outcome).toBe("unknown");
    await agent.approve(again);
    await agent.ended(runId);
    expect(agent.transfers()).toHaveLength(1);
  });

  test("an older run reads freely and asks before an auto-approved call, while a newer run does not ask", async () => {
    const agent = await createAgent({ bank: true, policy: AUTO });
    const older = await agent.plan(turn(call("read_file", { path: Q1 }), transfer()), DONE);
    await markRestored(agent.store);
    await agent.start();
    const approval = await agent.approval(older);
    expect(buildApprovalContent(approval).notices).toEqual(warning);
    expect(await agent.outcomes(older)).toEqual(["ok"]);
    expect(agent.transfers()).toEqual([]);
    await agent.approve(approval);
    await agent.ended(older);

    await agent.ended(await agent.plan(turn(transfer()), DONE));
    expect(agent.transfers()).toHaveLength(2);
  });

  test("a task that was still waiting for Slack's word on its requester counts as older", async () => {
    const world = await startWorld({ policy: "rules: [{ tool: delete_file, auto_approve: true }]" });
    const { slack } = world;
    const outage = slack.fail("users.info", { kind: "http" }, { times: Infinity });
    const { body } = await slack.command({ user: "U0ASKER", text: "delete the q1 sales file" });
    expect(slack.textOf(body)).toContain("Slack is slow");
    await markRestored(world.store);
    outage.release();
    const runId = await until(async () => (await world.audit()).find((entry) => entry.runId)?.runId);
    expect(buildApprovalContent(await world.approval(runId)).notices).toEqual(warning);
  });

  test("a pending approval loses its votes and warns, and votes given after the warning count", async () => {
    const agent = await startAgent({ bank: true, policy: TWO });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.approve(approval, ANA);
    await markRestored(agent.store);
    const afresh = await agent.latest(approval, ({ votes }) => votes.length === 0);
    expect(buildApprovalContent(afresh).notices).toEqual(warning);
    expect(await agent.approve(approval, BEN)).toEqual([expect.stringContaining("did not count")]);

    for (const by of [ANA, BEN]) await agent.approve(afresh, by);
    await agent.ended(runId);
    expect(agent.transfers()).toHaveLength(1);
  });

  test("the log says so once, however often the job is delivered", async () => {
    const agent = await startAgent();
    const timers = openQueue(agent.store.redis, "timers");
    const deliver = async () => {
      const { id } = await timers.add("ask_afresh", { subject: "latest" }, { removeOnComplete: true });
      await until(async () => !(await timers.getJob(id)));
      return agent.logs.filter((line) => line.includes("Redis was restored")).length;
    };
    expect(await deliver()).toBe(0);
    await markRestored(agent.store);
    expect([await deliver(), await deliver()]).toEqual([1, 1]);
  });

  test("a pending card is redrawn in Slack, and its button works", async () => {
    const world = await startWorld();
    const runId = await world.task("delete the q1 sales file");
    const approval = await world.approval(runId);
    await world.card(approval);
    await markRestored(world.store);
    const message = await world.card(approval, /may already have run/);
    await world.slack.click({ user: "U0ANA", message, button: "Approve" });
    expect((await world.ended(runId)).status).toBe("completed");
    expect(world.file(Q1)).toBeUndefined();
  });
});
