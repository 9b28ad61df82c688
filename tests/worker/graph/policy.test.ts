import { describe, expect, test } from "vitest";
import { ConfigError } from "../../../src/shared/base/errors.ts";
import { listInbox } from "../../../src/shared/operations/approvals/list-approvals.ts";
import { submitReview } from "../../../src/shared/operations/votes/submit-review.ts";
import { activityLine } from "../../../src/shared/views/run-status.ts";
import { ANA, BEN, CY, call, DONE, Q1, startAgent, TWO, transfer, turn } from "../../support/agent.ts";
import { loadReport } from "../../support/report.ts";
import { until } from "../../support/world.ts";

const inboxOf = async (agent, person) =>
  (await listInbox(agent.store, agent.core.policy.current(), person, 10)).map(({ id }) => id);

test("a rule judges the resolved path, and what it auto-approves is audited", async () => {
  const agent = await startAgent({
    policy: `rules: [{ tool: delete_file, when: 'args.path.startsWith("tmp/")', auto_approve: true }]`,
  });
  const paths = ["./notes/../tmp/export.log", `tmp/../${Q1}`];
  const { approval } = await agent.waiting(turn(...paths.map((path) => call("delete_file", { path }))));
  expect(agent.file("tmp/export.log")).toBeUndefined();
  expect(approval.request.call.args).toEqual({ path: Q1 });
  expect((await agent.audit()).filter(({ event }) => event.startsWith("call.")).slice(0, 3)).toMatchObject([
    {
      event: "call.judged",
      detail: { effect: "auto_approve", args: { path: "tmp/export.log" }, rule: "rule 1 (delete_file)" },
    },
    { event: "call.claimed" },
    { event: "call.ended", detail: { outcome: "ok" } },
  ]);
});

test("a denied tool is refused with its rule, and nobody is asked", async () => {
  const agent = await startAgent({ policy: "rules: [{ tool: delete_*, deny: true }]" });
  const runId = await agent.plan(turn(call("delete_file", { path: Q1 })), DONE);
  await agent.ended(runId);
  expect(agent.told()).toMatchObject([{ outcome: "forbidden", content: expect.stringContaining("rule 1") }]);
  expect(await agent.steps(runId, "wait")).toEqual([]);
  expect(agent.file(Q1)).toBeDefined();
});

test("a quorum that cannot be reached ends the run at once", async () => {
  const agent = await startAgent({ bank: true, policy: TWO.replace(" }]", ", allow_self_approval: false }]") });
  agent.model.script(turn(transfer()));
  const ended = await agent.ended(await agent.give("Pay.", ANA));
  expect(ended).toMatchObject({
    status: "denied",
    answer: expect.stringMatching(/needs 2 approvals, and only 1 person/),
  });
});

test("reminders, escalation and its inbox survive a restart", async () => {
  const rule = "{ tool: bank__transfer, approvers: [U0ANA], remind_after: 1, escalate: { after: 2, to: [U0CY] } }";
  const agent = await startAgent({ bank: true, policy: `rules: [${rule}]` });
  const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
  await agent.stop();
  await agent.start();
  await expect.poll(() => inboxOf(agent, CY)).toEqual([approval.id]);
  await agent.approve(approval, CY);
  await agent.ended(runId);
  const nudges = (await agent.audit()).map(({ event }) => event).filter((event) => /reminded|escalated/.test(event));
  expect(nudges).toEqual(["approval.reminded", "approval.escalated"]);
  expect(agent.transfers()).toHaveLength(1);
});

describe("a policy that changes while a card waits", () => {
  async function approvedWithNoWorker() {
    const agent = await startAgent({ bank: true });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.stop();
    await agent.approve(approval);
    return { agent, runId, approval };
  }

  test("moves the approval to its new approvers' inbox, and judges each vote", async () => {
    const agent = await startAgent({ bank: true });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    expect([await inboxOf(agent, ANA), await inboxOf(agent, CY)]).toEqual([[approval.id], []]);
    agent.setPolicy("rules: [{ tool: bank__transfer, approvers: [U0BEN, U0CY], min_approvals: 2 }]");
    expect(await inboxOf(agent, ANA)).toEqual([]);
    await expect.poll(() => inboxOf(agent, CY)).toEqual([approval.id]);
    expect(await agent.approve(approval, ANA)).toEqual([expect.stringContaining("not an approver")]);

    await agent.approve(approval, CY);
    expect([await inboxOf(agent, BEN), await inboxOf(agent, CY)]).toEqual([[approval.id], []]);
    await agent.approve(approval, BEN);
    await agent.ended(runId);
    expect(agent.transfers()).toHaveLength(1);
    expect(await agent.store.redis.keys("holdpoint:index:pending*")).toEqual([]);
  });

  test("leaves no approval stuck: a voter can vote under a new name, and confirm when fewer votes are needed", async () => {
    const agent = await startAgent({ bank: true, policy: TWO });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.approve(approval, ANA);
    const inGroup = { ...ANA, groups: ["@finance"] };
    agent.setPolicy('rules: [{ tool: bank__transfer, approvers: ["@finance"], min_approvals: 2 }]');
    expect(await agent.approve(approval, inGroup)).toEqual([]);
    expect(await inboxOf(agent, inGroup)).toEqual([]);

    agent.setPolicy('rules: [{ tool: bank__transfer, approvers: ["@finance"] }]');
    expect(await inboxOf(agent, inGroup)).toEqual([approval.id]);
    await agent.approve(approval, inGroup);
    await agent.ended(runId);
    expect(agent.transfers()).toHaveLength(1);
  });

  test("shortens the wait with its timeout", async () => {
    const agent = await startAgent({ bank: true });
    const { runId } = await agent.waiting(turn(transfer()));
    agent.setPolicy("default_timeout: 1");
    expect((await agent.ended(runId)).status).toBe("expired");
  });

  test("asks again if the verdict no longer meets it", async () => {
    const { agent, runId, approval } = await approvedWithNoWorker();
    agent.setPolicy(TWO);
    await agent.start();
    expect(await agent.approval(runId, approval)).toMatchObject({
      gates: [{ minApprovals: 2 }],
      votes: [],
      request: { again: { why: "policy_changed" } },
    });
    expect(agent.transfers()).toEqual([]);
  });

  test("stops an approved call that it now denies", async () => {
    const { agent, runId, approval } = await approvedWithNoWorker();
    agent.setPolicy("rules: [{ tool: bank__transfer, deny: true }]");
    await agent.start();
    await agent.ended(runId);
    expect(await agent.outcomes(runId)).toEqual(["forbidden"]);
    expect((await agent.latest(approval)).aftermath?.type).toBe("not_run");
    expect(agent.transfers()).toEqual([]);
  });

  test("decides and runs nothing while it is broken, and loses nothing", async () => {
    const agent = await startAgent({ bank: true });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    const sound = agent.core.policy.current();
    agent.setPolicy("rules: [{ tool: bank__transfer, auto_aprove: true }]");
    await expect(agent.approve(approval)).rejects.toThrow(ConfigError);
    await submitReview(agent.store, sound, approval.id, { by: ANA, via: "terminal", revision: 1 }, { type: "approve" });
    await until(() => agent.logs.some((line) => line.includes("The run waits until it is mended")));
    expect(agent.transfers()).toEqual([]);

    agent.setPolicy("rules: []");
    expect((await agent.ended(runId)).status).toBe("completed");
    expect(agent.transfers()).toHaveLength(1);
  });
});

test("low or missing confidence adds a gate, high confidence removes none, and the tool never sees it", async () => {
  const agent = await startAgent({
    bank: true,
    policy: `rules:
      - { tool: bank__transfer, when: args.amount > 100, require_approval: true }
      - { tool: bank__transfer, auto_approve: true, min_confidence: 0.8 }`,
  });
  await agent.ended(await agent.plan(turn(transfer({ holdpoint_confidence: 0.9 })), DONE));
  expect(JSON.stringify(agent.model.requests[0].tools)).toContain("holdpoint_confidence");
  for (const more of [
    { holdpoint_confidence: 0.5 },
    {},
    { holdpoint_confidence: 90 },
    { holdpoint_confidence: 1, amount: 500 },
  ]) {
    await agent.waiting(turn(transfer(more)));
  }
  expect(agent.transfers().map((each) => each.arguments)).toEqual([{ to: "acme", amount: 5 }]);
});

test("a result under review reaches the model and the report only once it is approved", async () => {
  const agent = await startAgent({
    policy: "rules: [{ tool: read_file, require_approval: false, review_result: true }]",
  });
  const read = turn(call("read_file", { path: Q1 }));
  const seen = async (runId) =>
    JSON.stringify([agent.model.requests, await loadReport(agent.store, await agent.run(runId))]);

  for (const deed of [{ type: "deny" }, { type: "request_changes", note: "Not that file." }] as const) {
    const { runId, approval } = await agent.waiting(read, ...(deed.type === "deny" ? [] : [DONE]));
    expect(approval.request).toMatchObject({ kind: "result_review", output: expect.stringContaining("January") });
    await agent.act(approval, ANA, deed);
    await agent.ended(runId);
    expect(await seen(runId)).not.toContain("January");
    expect((await agent.run(runId)).activity.map(activityLine)).toEqual([`✗ Read ${Q1} (ran, result withheld)`]);
  }
  const { runId, approval } = await agent.waiting(read, DONE);
  await agent.approve(approval);
  await agent.ended(runId);
  expect(agent.told()).toMatchObject([{ outcome: "ok", content: expect.stringContaining("January") }]);
  expect((await agent.run(runId)).activity.map(activityLine)).toEqual([`✓ Read ${Q1}`]);
});
