import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { ANA, BEN, CY, call, DONE, Q1, transfer, turn } from "../../support/agent.ts";
import { AUTO, startUndoAgent, write } from "./undo.setup.ts";

const DELETE = call("delete_file", { path: Q1 });
const TODO = "notes/todo.txt";

describe("an undo", () => {
  test("reverses all of a run's calls, the latest first, and asks no planner", async () => {
    const agent = await startUndoAgent();
    const before = [agent.file(TODO), agent.file(Q1)];
    const runId = await agent.ran(write(TODO, "one"), write(TODO, "two"), DELETE, write("new/a.txt", "a"));
    const plans = agent.model.requests.length;
    const { run } = await agent.undo(runId);
    expect((await agent.approveAll(run.id)).status).toBe("completed");
    expect([agent.file(TODO), agent.file(Q1), agent.file("new")]).toEqual([...before, undefined]);
    expect(agent.model.requests).toHaveLength(plans);
    expect(await agent.events("call.undone")).toHaveLength(4);
    await expect(agent.undo(runId)).rejects.toThrow(`That was already undone, in ${run.id}.`);
  });

  test("of one call leaves the others, which a later undo of the run reverses", async () => {
    const agent = await startUndoAgent();
    const before = agent.file(TODO);
    const runId = await agent.ran(write(TODO, "one"), DELETE);
    const [, { approvalId }] = await agent.steps(runId, "wait");
    await agent.approveAll((await agent.undo(approvalId)).run.id);
    expect([agent.file(TODO), agent.file(Q1)]).toEqual(["one", expect.stringContaining("January")]);
    await agent.approveAll((await agent.undo(runId)).run.id);
    expect(agent.file(TODO)).toBe(before);
  });

  test("is asked for once by twenty racing requests, and again after a denial", async () => {
    const agent = await startUndoAgent();
    const runId = await agent.ran(DELETE);
    const racers = await Promise.all(Array.from({ length: 20 }, () => agent.undo(runId)));
    expect(racers.filter(({ isNew }) => isNew)).toHaveLength(1);
    expect(new Set(racers.map(({ run }) => run.id)).size).toBe(1);
    const approval = await agent.approval(racers[0].run.id);
    expect(await agent.act(approval, ANA, { type: "edit", fields: { run: "run_other" } })).toHaveLength(1);
    await agent.act(approval, ANA, { type: "deny" });
    await agent.ended(racers[0].run.id);
    expect(agent.file(Q1)).toBeUndefined();
    await agent.approveAll((await agent.undo(runId)).run.id);
    expect(agent.file(Q1)).toContain("January");
  });

  test("may be asked for by an approver, and not by a bystander", async () => {
    const agent = await startUndoAgent({ policy: "admins: [U0ZED]\nrules: []" });
    const runId = await agent.ran(DELETE);
    await expect(agent.undo(runId, CY)).rejects.toThrow("Only the person who gave the task, an approver");
    expect(await agent.events("undo.refused")).toMatchObject([{ by: CY, runId }]);
    expect((await agent.undo(runId, BEN)).run.requester).toEqual(BEN);
  });

  test("may not be asked for by a requester whom the policy no longer lets give tasks", async () => {
    const agent = await startUndoAgent({ policy: AUTO });
    const runId = await agent.ran(DELETE);
    agent.setPolicy(`requesters: [U0BEN]\n${AUTO}`);
    await expect.poll(() => agent.core.policy.current().requesters).toEqual(["U0BEN"]);
    await expect(agent.undo(runId)).rejects.toThrow("Only the person");
  });

  test("needs the original's quorum although the policy has since been loosened, and keeps its redactions", async () => {
    const policy = "rules: [{ tool: write_file, approvers: [U0ANA, U0BEN], min_approvals: 2, redact_fields: [iban] }]";
    const agent = await startUndoAgent({ policy });
    const { runId, approval } = await agent.waiting(turn(write("a.json", '{"iban": "DE89370400440532013000"}')), DONE);
    for (const by of [ANA, BEN]) await agent.approve(approval, by);
    await agent.ended(runId);
    agent.setPolicy(AUTO);
    await expect.poll(() => agent.core.policy.current().rules[0].effect).toBe("auto_approve");
    const { run } = await agent.undo(runId);
    const undo = await agent.approval(run.id);
    expect(undo.hidden).toMatchObject({ fields: ["iban"], values: ["DE89370400440532013000"] });
    await agent.approve(undo, ANA);
    expect((await agent.latest(undo)).verdict).toBeUndefined();
    await agent.approve(undo, BEN);
    expect((await agent.ended(run.id)).status).toBe("completed");
  });

  test("of calls that a rule allowed runs by that rule, unless it would overwrite a later change", async () => {
    const agent = await startUndoAgent({ policy: AUTO });
    const before = agent.file(TODO);
    await agent.ended((await agent.undo(await agent.ran(write(TODO, "one")))).run.id);
    expect(agent.file(TODO)).toBe(before);

    const runId = await agent.ran(write(TODO, "two"));
    writeFileSync(join(agent.workspace, TODO), "someone's later work");
    const { request } = await agent.approval((await agent.undo(runId)).run.id);
    expect(request.preview.effect.warnings.join()).toContain(TODO);
    expect(agent.file(TODO)).toBe("someone's later work");
  });

  test("can itself be undone", async () => {
    const agent = await startUndoAgent({ policy: AUTO });
    const first = (await agent.undo(await agent.ran(write(TODO, "one")))).run.id;
    await agent.ended(first);
    await agent.ended((await agent.undo(first)).run.id);
    expect(agent.file(TODO)).toBe("one");
  });

  test("says on its card and in its answer which of the run's calls it leaves", async () => {
    const agent = await startUndoAgent({ bank: true });
    const { run } = await agent.undo(await agent.ran(DELETE, transfer()));
    const leftOut = "“Run transfer on bank” cannot be undone: only Holdpoint's own tools can be reversed.";
    expect((await agent.approval(run.id)).request.preview.effect.warnings).toEqual([leftOut]);
    expect((await agent.approveAll(run.id)).answer).toContain(leftOut);
  });

  test("is no tool that a planner is offered or can call", async () => {
    const agent = await startUndoAgent({ policy: AUTO });
    const runId = await agent.ran(DELETE);
    const [{ changes }] = await agent.steps(runId, "result");
    const forged = await agent.ran(call("undo", { run: runId, changes: [changes[0].id] }), call("find_outcome"));
    expect(await agent.outcomes(forged)).toEqual(["unknown_tool", "unknown_tool"]);
    expect(JSON.stringify(agent.model.requests[0])).not.toMatch(/"(undo|find_outcome)"/);
    expect(agent.file(Q1)).toBeUndefined();
  });
});

describe("undo data", () => {
  test("is sealed, and expires with the window that the card named", async () => {
    const agent = await startUndoAgent();
    const runId = await agent.ran(DELETE);
    const [{ approvalId }] = await agent.steps(runId, "wait");
    const week = 7 * 24 * 3_600_000;
    expect((await agent.latest({ id: approvalId })).request.preview.effect.undoWindowMs).toBe(week);
    const [key] = await agent.keptData();
    expect(await agent.store.redis.pttl(key)).toBeGreaterThan(week - 60_000);
    expect(await agent.store.redis.pttl(key)).toBeLessThanOrEqual(week);
    // How gzip's header begins in base64.
    expect(await agent.store.redis.hget(key, "sealed")).not.toContain("H4sI");
  });

  test("is gone after the window, and the answer says so", async () => {
    const agent = await startUndoAgent({ policy: AUTO, env: { HOLDPOINT_UNDO_WINDOW: "1s" } });
    const runId = await agent.ran(DELETE);
    await expect.poll(agent.keptData).toEqual([]);
    await expect(agent.undo(runId)).rejects.toThrow(/cannot be undone: the time for that ended at .* UTC/);
  });

  test("is not kept under keep_undo: false, which rules on effect.reversible see", async () => {
    const rules =
      "{ tool: delete_file, keep_undo: false }, { tool: delete_file, when: '!effect.reversible', approvers: [U0ANA] }";
    const agent = await startUndoAgent({ policy: `rules: [${rules}, { tool: "*", auto_approve: true }]` });
    const runId = await agent.ran(DELETE);
    expect([agent.file(Q1), await agent.keptData()]).toEqual([undefined, []]);
    await expect(agent.undo(runId)).rejects.toThrow("cannot be undone: the policy keeps no copy of the old data.");
  });

  test("that a card promised is asked about again if the policy has come to keep none", async () => {
    const agent = await startUndoAgent();
    const { runId, approval } = await agent.waiting(turn(DELETE), DONE);
    agent.setPolicy("rules: [{ tool: delete_file, keep_undo: false }]");
    await expect.poll(() => agent.core.policy.current().rules).toHaveLength(1);
    await agent.approve(approval);
    const again = await agent.approval(runId, approval);
    expect(again.request.preview.effect.irreversible).toBe("the policy keeps no copy of the old data");
    expect(agent.file(Q1)).toBeDefined();
  });

  test("that no longer fits keeps the promised change from being made, and the next card says so", async () => {
    const agent = await startUndoAgent({ env: { HOLDPOINT_UNDO_BUDGET_MB: "10" } });
    const { runId, approval } = await agent.waiting(turn(call("delete_file", { path: TODO })), turn(DELETE), DONE);
    expect(approval.request.preview.effect.irreversible).toBeUndefined();
    await agent.store.redis.hset(keys.undoBytes, Math.ceil(Date.now() / 3_600_000) + 1, 10 * 2 ** 20);
    await agent.approve(approval);
    const next = await agent.approval(runId, approval);
    expect(agent.told()).toMatchObject([{ outcome: "tool_error", content: expect.stringContaining("has filled up") }]);
    expect(agent.file(TODO)).toBeDefined();
    expect(next.request.preview.effect.irreversible).toBe("the space for undo data is full");
    await agent.approve(next);
    await agent.ended(runId);
    expect([agent.file(Q1), await agent.keptData()]).toEqual([undefined, []]);
  });

  test("of a file of 5 MiB that does not compress comes back whole", async () => {
    const agent = await startUndoAgent({ policy: AUTO });
    const bytes = randomBytes(5 * 2 ** 20);
    writeFileSync(join(agent.workspace, "large.bin"), bytes);
    await agent.ended((await agent.undo(await agent.ran(call("delete_file", { path: "large.bin" })))).run.id);
    expect(agent.file("large.bin") === bytes.toString()).toBe(true);
  });
});
