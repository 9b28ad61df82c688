import { describe, expect, test } from "vitest";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { ANA, ASKER, BEN, CY, call, DONE, Q1, startAgent, TWO, transfer, turn } from "../../support/agent.ts";

const says = (words) => [expect.stringContaining(words)];

test("a request for changes reaches the planner, which cannot put the same call again in another spelling", async () => {
  const agent = await startAgent();
  const deletion = (path) => turn(call("delete_file", { path }));
  const { runId, approval } = await agent.waiting(deletion(Q1), deletion(`./tmp/../${Q1}`), deletion("tmp/export.log"));
  await agent.act(approval, BEN, { type: "request_changes", note: "Delete the log instead." });
  expect((await agent.approval(runId, approval)).request.call.args).toEqual({ path: "tmp/export.log" });
  expect(agent.told()).toMatchObject([
    { outcome: "changes_requested", content: "Delete the log instead.", note: expect.stringContaining("Ben") },
    { outcome: "already_turned_down" },
  ]);
  expect(agent.file(Q1)).toBeDefined();
});

describe("an edit", () => {
  async function edited(agent, approval, fields, by = ANA) {
    expect(await agent.act(approval, by, { type: "edit", fields })).toEqual([]);
    return agent.latest(approval, ({ edit }) => !edit);
  }

  test("voids earlier votes and outdated cards, and the model is told what really ran", async () => {
    const agent = await startAgent({ bank: true, policy: TWO });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.approve(approval, BEN);
    expect(await agent.act(approval, CY, { type: "edit", fields: { amount: "9" } })).toEqual(says("not an approver"));
    expect(await agent.act(approval, ANA, { type: "edit", fields: { amount: '"nine"' } })).toEqual(says("number"));
    const revised = await edited(agent, approval, { amount: "9" });

    expect(await agent.approve(approval, BEN)).toEqual(says("did not count"));
    await agent.approve(revised, ANA);
    expect((await agent.latest(approval)).verdict).toBeUndefined();
    await agent.approve(revised, BEN);
    await agent.ended(runId);
    expect(agent.transfers().map((each) => each.arguments.amount)).toEqual([9]);
    expect(agent.told()[0].note).toMatch(/Ana edited the arguments.*"amount":9/);
  });

  test.each([
    [5, "500"],
    [500, "5"],
  ])("from %s to %s must satisfy both its old rule and its new one", async (amount, typed) => {
    const agent = await startAgent({
      bank: true,
      policy: `rules:
        - { tool: bank__transfer, when: args.amount > 100, approvers: [U0BEN] }
        - { tool: bank__transfer, approvers: [U0ANA] }`,
    });
    const [before, after] = amount > 100 ? [BEN, ANA] : [ANA, BEN];
    const { runId, approval } = await agent.waiting(turn(transfer({ amount })), DONE);
    const revised = await edited(agent, approval, { amount: typed }, before);
    await agent.approve(revised, after);
    expect((await agent.latest(approval)).verdict).toBeUndefined();
    await agent.approve(revised, before);
    await agent.ended(runId);
    expect(agent.transfers().map((each) => each.arguments.amount)).toEqual([Number(typed)]);
  });

  test("is previewed afresh, and not taken if it is forbidden or would fail", async () => {
    const agent = await startAgent({
      policy: `rules: [{ tool: delete_file, when: 'args.path.startsWith("config/")', deny: true }]`,
    });
    const { runId, approval } = await agent.waiting(turn(call("delete_file", { path: Q1 })), DONE);
    const forbidden = await edited(agent, approval, { path: "tmp/../config/settings.json" });
    expect(buildApprovalContent(forbidden).notices).toEqual(says("The policy forbids"));
    const missing = await edited(agent, forbidden, { path: "nowhere.txt" });
    expect(missing).toMatchObject({ editRefused: { by: ANA }, request: { call: { args: { path: Q1 } } } });

    const revised = await edited(agent, missing, { path: "notes/todo.txt" });
    expect(JSON.stringify(buildApprovalContent(revised).preview)).toContain("Renew the office lease");
    await agent.approve(revised);
    await agent.ended(runId);
    expect([agent.file("notes/todo.txt"), agent.file(Q1)]).toEqual([undefined, expect.any(String)]);
  });
});

test("a comment reaches the model with an approval, and the requester with a denial", async () => {
  const agent = await startAgent({ bank: true });
  const { runId, approval } = await agent.waiting(turn(transfer()), turn(transfer({ amount: 6 })));
  await agent.act(approval, ANA, { type: "approve", comment: "Only this once." });
  await agent.act(await agent.approval(runId, approval), BEN, { type: "deny", comment: "Too much." });
  expect(agent.told()[0].note).toBe("Ana commented: Only this once.");
  expect((await agent.ended(runId)).answer).toMatch(/^Ben denied it: “Too much\.”/);
});

test("the requester alone answers a question: in words, with one choice, or with several", async () => {
  const agent = await startAgent();
  const ask = (more) => call("ask_human", { question: "Which?", ...more });
  const options = ["Q1", "Q2", "Q3"];
  const { runId, approval } = await agent.waiting(
    turn(ask({}), ask({ options }), ask({ options, multiple: true })),
    DONE,
  );
  expect(await agent.act(approval, ANA, { type: "answer", text: "Mine" })).toEqual(says("person who started"));
  await agent.act(approval, ASKER, { type: "answer", text: " The old one " });

  const single = await agent.approval(runId, approval);
  for (const wrong of [[0, 1], [7], []]) {
    expect(await agent.act(single, ASKER, { type: "answer", options: wrong })).toEqual(says("possible answers"));
  }
  await agent.act(single, ASKER, { type: "answer", options: [1] });
  await agent.act(await agent.approval(runId, single), ASKER, { type: "answer", options: [0, 2] });
  await agent.ended(runId);
  expect(agent.told().map(({ content }) => content)).toEqual(["The old one", "Q2", "Q1\nQ3"]);
});

test("twenty racing votes give one verdict, and at most one execution", async () => {
  const agent = await startAgent({ bank: true });
  const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
  const votes = Array.from({ length: 20 }, (_, at) =>
    agent.act(approval, at % 2 ? ANA : BEN, { type: at % 3 === 2 ? "deny" : "approve" }),
  );
  expect((await Promise.all(votes)).filter((problems) => problems.length === 0)).toHaveLength(1);
  await agent.ended(runId);
  expect((await agent.audit()).filter(({ event }) => event === "approval.decided")).toHaveLength(1);
  expect(agent.transfers()).toHaveLength((await agent.latest(approval)).verdict.type === "approved" ? 1 : 0);
});
