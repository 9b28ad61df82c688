import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { markRestored } from "../../src/shared/operations/restores/mark-restored.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import * as asking from "../../src/tools/ask-worker.ts";
import { OutcomeUnknownError } from "../../src/tools/common/errors.ts";
import * as requests from "../../src/tools/handle-request.ts";
import { payloadOf, startUndoAgent, write } from "../flows/undo/undo.setup.ts";
import { ANA, DONE, turn } from "../support/agent.ts";
import { until } from "../support/world.ts";

const TODO = "notes/todo.txt";
const LOST = { isError: true, content: [{ type: "text", text: "Lost." }], _meta: { "holdpoint/unknown": true } };
const [{ saveBeforeCommit }, { handleToolCall }] = [{ ...asking }, { ...requests }];

/** Replaces the reply to the first call of `tool`. `instead` gets the real call, which is under way. */
function interfere(tool, instead) {
  let struck = false;
  vi.spyOn(requests, "handleToolCall").mockImplementation((context, request, caller) => {
    const real = handleToolCall(context, request, caller);
    if (struck || request.name !== tool) return real;
    struck = true;
    return instead(real);
  });
}

/** The tool's first commit is saved, and then `next` decides what becomes of it. */
function afterFirstSave(next) {
  vi.spyOn(asking, "saveBeforeCommit").mockImplementationOnce(async (...args) => {
    await saveBeforeCommit(...args);
    await next();
  });
}

async function approvedWrite(agent) {
  const { runId, approval } = await agent.waiting(turn(write(TODO, "new")), DONE);
  await agent.approve(approval);
  return { runId, approval };
}

test("a change whose reply was lost goes on with no question, and has its receipt and its undo", async () => {
  const agent = await startUndoAgent();
  const before = agent.file(TODO);
  interfere("write_file", (real) => real.then(() => LOST));
  const { runId, approval } = await approvedWrite(agent);
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(agent.told()).toMatchObject([{ outcome: "ok", content: expect.stringContaining("looked the outcome up") }]);
  expect(payloadOf((await agent.latest(approval)).execution).outcome).toBe("done");
  expect(await agent.events("call.looked_up")).toMatchObject([{ detail: { outcome: "made" } }]);

  interfere("undo", (real) => real.then(() => LOST));
  await agent.approveAll((await agent.undo(runId)).run.id);
  expect(agent.file(TODO)).toBe(before);
  expect((await agent.latest(approval)).undone).toBeDefined();
});

test("a change that was saved and not made is sent again under the same approval, and keeps one copy", async () => {
  const agent = await startUndoAgent();
  afterFirstSave(() => Promise.reject(new OutcomeUnknownError()));
  const { runId } = await approvedWrite(agent);
  await agent.ended(runId);
  expect(agent.file(TODO)).toBe("new");
  expect(await agent.events("call.looked_up")).toMatchObject([{ detail: { outcome: "not_made" } }]);
  expect(await agent.events("approval.opened")).toHaveLength(1);
  expect(await agent.keptData()).toHaveLength(1);
});

test("a change that fails after it was saved keeps no undo data", async () => {
  const agent = await startUndoAgent();
  afterFirstSave(() => Promise.reject(new Error("The disk broke.")));
  const { runId } = await approvedWrite(agent);
  await agent.ended(runId);
  expect([await agent.outcomes(runId), await agent.keptData()]).toEqual([["tool_error"], []]);
  expect(await agent.store.redis.hvals(keys.undoBytes)).toEqual(["0"]);
});

test("a change in progress is waited for with the lease given up, even by a run that is cancelled", async () => {
  const agent = await startUndoAgent();
  let commit: (() => void) | undefined;
  afterFirstSave(() => new Promise<void>((resolve) => (commit = resolve)));
  interfere("write_file", () => until(() => commit).then(() => LOST));
  const { runId } = await approvedWrite(agent);
  await until(() => commit);
  await until(async () => (await agent.store.redis.exists(keys.lease(runId))) === 0);
  await agent.cancel(runId);
  expect((await agent.trace(runId)).at(-1).type).toBe("claim");
  commit();
  expect((await agent.ended(runId)).status).toBe("cancelled");
  expect([agent.file(TODO), await agent.outcomes(runId)]).toEqual(["new", ["ok"]]);
});

test("a worker that was replaced cannot let its tool commit", async () => {
  const agent = await startUndoAgent();
  const { runId, approval } = await agent.waiting(turn(write(TODO, "new")), DONE);
  const [before, seen] = [agent.file(TODO), []];
  vi.spyOn(asking, "saveBeforeCommit").mockImplementationOnce(async (...args) => {
    await agent.store.redis.multi().del(keys.lease(runId)).hset(keys.fence(runId), "token", "another's").exec();
    await saveBeforeCommit(...args);
  });
  interfere("write_file", (real) => real.finally(() => seen.push(agent.file(TODO))));
  await agent.approve(approval);
  await agent.ended(runId);
  expect([...seen, agent.file(TODO)]).toEqual([before, "new"]);
});

test("people are asked if the target is in neither state, and their word makes the change undoable", async () => {
  const agent = await startUndoAgent();
  interfere("write_file", async (real) => {
    await real;
    writeFileSync(join(agent.workspace, TODO), "someone else's");
    return LOST;
  });
  const { runId, approval } = await approvedWrite(agent);
  const unknown = await agent.approval(runId, approval);
  expect(unknown.request).toMatchObject({ kind: "unknown_outcome", reason: expect.stringContaining("could not tell") });
  await agent.act(unknown, ANA, { type: "happened" });
  await agent.ended(runId);
  expect((await agent.undo(runId)).isNew).toBe(true);
});

test("people are asked after a restore, which may have forgotten what was saved", async () => {
  const agent = await startUndoAgent();
  vi.spyOn(asking, "saveBeforeCommit").mockImplementationOnce(async () => void (await markRestored(agent.store)));
  interfere("write_file", (real) => real.then(() => LOST));
  const { runId, approval } = await approvedWrite(agent);
  expect((await agent.approval(runId, approval)).request).toMatchObject({
    kind: "unknown_outcome",
    reason: expect.stringContaining("restored"),
  });
});
