import { describe, expect, test } from "vitest";
import { ANA, call, DONE, Q1, startAgent, transfer, turn } from "../support/agent.ts";
import { loadReport } from "../support/report.ts";

const missing = turn(call("read_file", { path: "nowhere.csv" }));
const found = turn(call("read_file", { path: Q1 }));

describe("failed calls", () => {
  test("go back to the planner with a reflection, and a success starts the count again", async () => {
    const agent = await startAgent({ env: { HOLDPOINT_MAX_RETRIES: "2" } });
    const runId = await agent.plan(missing, missing, found, missing, found, DONE);
    expect(await agent.ended(runId)).toMatchObject({ status: "completed", answer: "All done." });
    const retries = agent.told().map(({ reflection }) => reflection?.match(/retry \d of 2/)?.[0]);
    expect(retries).toEqual(["retry 1 of 2", "retry 2 of 2", undefined, "retry 1 of 2", undefined]);
    expect((await agent.run(runId)).retryCount).toBe(3);
  });

  test("end the run in plain words once the retries are used up", async () => {
    const agent = await startAgent({ env: { HOLDPOINT_MAX_RETRIES: "2" } });
    agent.model.respondWith(() => missing);
    const { status, answer } = await agent.ended(await agent.give());
    expect(status).toBe("failed");
    expect(answer).toMatch(/3 attempts in a row failed[\s\S]*nowhere\.csv/);
    expect(agent.model.requests).toHaveLength(3);
  });

  test("are typed when malformed, and never reach an approver", async () => {
    const agent = await startAgent();
    const calls = [
      call("shred_file", { path: Q1 }),
      call("preview_call", { tool: "delete_file", args: { path: Q1 } }),
      call("delete_file", '{"path": '),
      call("delete_file", { path: 7 }),
      call("delete_file", {}),
    ];
    const runId = await agent.plan(turn(...calls), DONE);
    await agent.ended(runId);
    expect(agent.told().map(({ outcome }) => outcome)).toEqual([
      "unknown_tool",
      "unknown_tool",
      "invalid_json",
      "invalid_arguments",
      "invalid_arguments",
    ]);
    expect(await agent.steps(runId, "wait")).toEqual([]);
  });
});

test("the step limit ends a loop, and names its setting", async () => {
  const agent = await startAgent({ env: { HOLDPOINT_MAX_STEPS: "30" } });
  agent.model.respondWith(() => found);
  const ended = await agent.ended(await agent.give());
  expect(ended).toMatchObject({ status: "failed", answer: expect.stringMatching(/30 steps.*HOLDPOINT_MAX_STEPS/) });
  expect(agent.model.requests).toHaveLength(30);
});

describe("several calls in one turn", () => {
  const policy = "rules: [{ tool: bank__transfer, when: args.amount < 10, auto_approve: true }]";
  const amounts = (agent) => agent.transfers().map((each) => each.arguments.amount);

  test("run in order and once each until one fails, and no resume asks the model again", async () => {
    const agent = await startAgent({ bank: true, policy });
    const calls = [
      { amount: 1 },
      { amount: 20 },
      { amount: 2 },
      { amount: 30 },
      { amount: 3, memo: "fail" },
      { amount: 4 },
    ];
    const { runId, approval } = await agent.waiting(turn(...calls.map(transfer)), DONE);
    expect(amounts(agent)).toEqual([1]);
    await agent.approve(approval);
    const second = await agent.approval(runId, approval);
    expect(amounts(agent)).toEqual([1, 20, 2]);
    expect(agent.model.requests).toHaveLength(1);
    await agent.approve(second);

    await agent.ended(runId);
    expect(amounts(agent)).toEqual([1, 20, 2, 30]);
    expect(agent.told().map(({ outcome }) => outcome)).toEqual(["ok", "ok", "ok", "ok", "tool_error", "skipped"]);
    expect(agent.model.requests).toHaveLength(2);
    expect(new Set(agent.transfers().map(({ _meta }) => _meta["holdpoint/idempotency_key"])).size).toBe(4);
  });

  test.each([
    ["denied", "denied", (agent, approval) => agent.act(approval, ANA, { type: "deny" })],
    ["cancelled", "cancelled", (agent, approval) => agent.cancel(approval.runId)],
    ["expired", "expired", () => {}],
    ["changes_requested", "completed", (agent, it) => agent.act(it, ANA, { type: "request_changes", note: "Less." })],
  ])("each get exactly one result when one is %s", async (outcome, status, settle) => {
    const agent = await startAgent({
      bank: true,
      policy: `default_timeout: ${outcome === "expired" ? 1 : 600}\n${policy}`,
    });
    const runId = await agent.plan(
      turn(...[1, 20, 3].map((amount) => ({ ...transfer({ amount }), id: `c${amount}` }))),
      DONE,
    );
    if (outcome !== "expired") await settle(agent, await agent.approval(runId));
    expect((await agent.ended(runId)).status).toBe(status);
    const results = (await agent.steps(runId, "result")).map((step) => [step.callId, step.outcome]);
    expect(results).toEqual([
      ["c1", "ok"],
      ["c20", outcome],
      ["c3", "skipped"],
    ]);
    expect(amounts(agent)).toEqual([1]);
  });
});

test("tokens add up across a pause, and the trace has every step", async () => {
  const agent = await startAgent();
  const { runId, approval } = await agent.waiting(
    { ...turn(call("delete_file", { path: Q1 })), usage: { input: 100, output: 10 } },
    { ...DONE, usage: { input: 150, output: 5 } },
  );
  await agent.approve(approval);
  await agent.ended(runId);
  expect((await loadReport(agent.store, await agent.run(runId))).usage).toEqual({
    input_tokens: 250,
    output_tokens: 15,
  });
  expect((await agent.trace(runId)).map(({ type }) => type).join(" ")).toBe(
    "task plan ruling wait verdict order claim result plan end",
  );
});

test("a model's faults end runs with their cause, and passing ones are sat out", async () => {
  const agent = await startAgent();
  const endOf = async (...turns) => agent.ended(await agent.plan(...turns));
  const failed = (pattern) => ({ status: "failed", answer: expect.stringMatching(pattern) });
  const soon = { "retry-after-ms": "1" };

  expect(await endOf({ status: 401 })).toMatchObject(failed(/OPENAI_API_KEY/));
  expect(await endOf(found, { status: 429, code: "insufficient_quota" })).toMatchObject(failed(/quota/));
  expect(await endOf({ refusal: "I will not do that." })).toMatchObject(failed(/I will not do that/));
  expect(await endOf({ status: 429, headers: soon }, { status: 500, headers: soon }, DONE)).toMatchObject({
    status: "completed",
  });

  agent.model.respondWith(() => ({ ...turn(call("delete_file", { path: Q1 })), cutOff: true }));
  const runId = await agent.give();
  expect((await agent.ended(runId)).status).toBe("failed");
  expect(await agent.steps(runId, "wait")).toEqual([]);
});
