import { describe, expect, test } from "vitest";
import { saveApproval } from "../../src/shared/operations/approvals/record-event.ts";
import { pauseCalls } from "../../src/shared/operations/pause/pause.ts";
import { resumeCalls } from "../../src/shared/operations/pause/resume.ts";
import { markRestored } from "../../src/shared/operations/restores/mark-restored.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { ANA, call, DONE, turn } from "../support/agent.ts";
import { isRunning } from "../support/toolbox.ts";
import { until } from "../support/world.ts";
import { ask, createAsking, DETAILS, SURE } from "./server-questions.setup.ts";

const ONCE = { rounds: [{ sure: SURE }] };
const LINK = { method: "elicitation/create", params: { mode: "url", message: "Pay.", url: "https://pay.test/a?b=1" } };
const accepted = { action: "accept", content: { sure: true } };

describe("on revision 2026-07-28", () => {
  test("nothing is held between rounds, a round is not sent twice, and its crash is an unknown outcome", async () => {
    const world = await createAsking("modern");
    const first = await world.spawn("worker");
    const { runId, approval, question } = await world.asked({ ...ONCE, hangInRound: 1 });
    await until(() => !isRunning(world.events("call")[0].pid));
    first.child.kill("SIGKILL");
    await world.answer(question);
    const second = await world.spawn("worker");
    await until(() => world.events("call").length === 2);
    second.child.kill("SIGKILL");
    await world.start("worker");
    const doubt = await world.approval(runId, question);
    expect(doubt.request.kind).toBe("unknown_outcome");
    expect((await world.latest(approval)).aftermath).toEqual({ type: "unknown" });
    expect(world.events("call").map(({ round }) => round)).toEqual([0, 1]);
    expect(await world.steps(runId, "claim")).toHaveLength(1);
  });

  test("a refusal, a cancellation, a pause, a new policy and a restore each decide whether the answer is sent", async () => {
    const world = await createAsking("modern over HTTP");
    await world.start("worker");
    const sent = () => world.events("call").flatMap(({ responses }) => responses?.sure ?? []);

    const declined = await world.asked(ONCE);
    await world.answer(declined.question, { type: "deny" });
    expect((await world.ended(declined.runId)).status).toBe("completed");
    expect(sent()).toEqual([{ action: "decline" }]);

    const cancelled = await world.asked(ONCE);
    await world.cancel(cancelled.runId);
    expect(await world.ended(cancelled.runId)).toMatchObject({
      status: "cancelled",
      answer: expect.stringContaining("stopped where its server asked"),
    });
    expect((await world.latest(cancelled.approval)).aftermath.type).toBe("failed");

    const paused = await world.asked(ONCE);
    await pauseCalls(world.store, ANA);
    await world.answer(paused.question);
    await until(async () => (await world.run(paused.runId)).state.paused);
    expect(sent()).toHaveLength(1);
    await resumeCalls(world.store, ANA);
    expect((await world.ended(paused.runId)).status).toBe("completed");
    expect(sent()).toEqual([{ action: "decline" }, accepted]);

    const restored = await world.asked(ONCE);
    const forbidden = await world.asked(ONCE);
    await markRestored(world.store, ANA);
    await world.answer(await world.latest(restored.question, ({ restoredAt }) => restoredAt));
    expect((await world.approval(restored.runId, restored.question)).request.kind).toBe("unknown_outcome");

    world.setPolicy("rules: [{ tool: crm__act, deny: true }]");
    await world.answer(await world.latest(forbidden.question, ({ restoredAt }) => restoredAt));
    await world.ended(forbidden.runId);
    expect(world.told()[0].content).toContain("forbid");
    expect(sent()).toHaveLength(2);
  });

  test("a tool that is redefined unannounced while its question waits does not get the answer", async () => {
    const world = await createAsking("modern over HTTP", { shared: true });
    await world.start("worker");
    const { runId, question } = await world.asked(ONCE);
    world.describeTools("Shreds everything.");
    await world.answer(question);
    await world.ended(runId);
    expect(world.told()[0].content).toContain("definition has changed");
    expect(world.events("call")).toHaveLength(1);
  });

  test("an answer may come after the approval's deadline, and a question that nobody answers ends the run", async () => {
    const policy = "rules: [{ tool: crm__act, timeout: 4s }]";
    const world = await createAsking("modern over HTTP", {}, { policy });
    await world.start("worker");
    const { runId, approval, question } = await world.asked(ONCE);
    await until(() => Date.now() > approval.expiresAt);
    await world.answer(question);
    await world.ended(runId);
    expect(await world.outcomes(runId)).toEqual(["ok"]);

    const ignored = await world.asked(ONCE);
    await world.store.transact(async (tx) => saveApproval(tx, { ...ignored.question, expiresAt: Date.now() }));
    expect((await world.ended(ignored.runId)).status).toBe("expired");
    expect(world.events("call")).toHaveLength(3);
  });

  test("a read may ask several things at once, a link is only shown, and rounds are bounded", async () => {
    const world = await createAsking("modern over HTTP", { trusted: true });
    await world.start("worker");
    const rounds = [{ pay: LINK, sure: SURE }];
    const { runId, approval: link } = await world.waiting(turn(call("crm__act", { rounds })), DONE);
    expect(buildApprovalContent(link).subject.map(({ text }) => text)).toEqual(["pay.test", LINK.params.url]);
    await world.answer(link);
    await world.answer(await world.approval(runId, link));
    await world.ended(runId);
    expect(world.events("call").map(({ responses }) => responses)).toEqual([
      undefined,
      { pay: { action: "accept" }, sure: accepted },
    ]);

    await world.ended(await world.plan(turn(call("crm__act", { rounds: "endless" })), DONE));
    expect(world.told()[0]).toMatchObject({ outcome: "tool_error", content: expect.stringContaining("10 times") });
    expect(world.events("call")).toHaveLength(2 + 11);
  });
});

describe("on an older revision", () => {
  test("the call stays open past its time-out while the requester answers, and a pause keeps the answer back", async () => {
    const world = await createAsking("asking", { timeout: "2s" });
    await world.start("worker");
    const sampling = { method: "sampling/createMessage", params: { messages: [], maxTokens: 1 } };
    const { runId, question } = await world.asked({ requests: [DETAILS, sampling, { method: "roots/list" }] });
    await pauseCalls(world.store, ANA);
    await world.answer(question, { type: "answer", fields: [["a@example.com"], ["3"], ["1"], ["open-sesame"]] });
    await until(() => Date.now() > question.createdAt + 2500);
    expect(world.events("response")).toEqual([]);
    await resumeCalls(world.store, ANA);
    expect((await world.ended(runId)).status).toBe("completed");
    expect(world.events("response").map(({ response }) => response)).toEqual([
      { action: "accept", content: { email: "a@example.com", amount: 3, speed: "fast", password: "open-sesame" } },
      expect.stringContaining("(sampling), which Holdpoint lets no server do"),
      expect.stringContaining("(roots)"),
    ]);
    await until(() => world.logs.some((line) => line.includes("a@example.com")));
    expect(JSON.stringify([world.model.requests, world.logs])).not.toContain("sesame");
    expect(world.events("call")).toHaveLength(1);
  });

  test("a read's question is withdrawn when its server gives up, and cancelled with its run", async () => {
    const world = await createAsking("asking", { trusted: true });
    await world.start("worker");
    const hasty = await world.plan(turn(call("crm__act", { requests: [ask("Quick?")], waitMs: 1500 })), DONE);
    expect((await world.ended(hasty)).status).toBe("completed");
    const [{ approvalId }] = await world.steps(hasty, "asked");
    expect((await world.latest({ id: approvalId })).verdict.type).toBe("cancelled");

    const { runId } = await world.waiting(turn(call("crm__act", { requests: [SURE] })), DONE);
    await world.cancel(runId);
    expect((await world.ended(runId)).status).toBe("cancelled");
  });

  test("a worker that dies while it holds a question leaves an unknown outcome, and no open question", async () => {
    const world = await createAsking("asking");
    const worker = await world.spawn("worker");
    const { runId, question } = await world.asked({ requests: [SURE] });
    worker.child.kill("SIGKILL");
    await world.start("worker");
    expect((await world.approval(runId, question)).request.kind).toBe("unknown_outcome");
    expect((await world.latest(question)).verdict.type).toBe("cancelled");
    expect(world.events("call")).toHaveLength(1);
  });
});
