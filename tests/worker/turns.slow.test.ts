import { expect, test } from "vitest";
import { ASKER, BEN, CY, createAgent, DONE, startAgent, transfer, turn } from "../support/agent.ts";
import { taskOf } from "../support/openai-stand-in.ts";
import { until } from "../support/world.ts";

/** Each task is "<account> <memo>": one transfer, after which the model hangs for Ben and answers anyone else. */
function transferring(agent) {
  agent.model.respondWith((request) => {
    const [to, memo] = taskOf(request).split(" ");
    if (request.messages.at(-1).role !== "tool") return turn(transfer({ to, memo }));
    return to === "ben" ? { hang: true } : DONE;
  });
  return async (task: string, requester) => {
    const runId = await agent.give(task, requester);
    return { runId, approval: await agent.approval(runId) };
  };
}

const times = (count: number, make) => Promise.all(Array.from({ length: count }, make));

test.each([1, 2])("approved calls do not wait for resumed runs that are planning, at concurrency %i", async (size) => {
  const agent = await startAgent({ bank: true, env: { HOLDPOINT_CONCURRENCY: String(size) } });
  const pause = transferring(agent);
  const flood = await times(8, () => pause("ben rent", BEN));
  const mine = await pause("mine rent", ASKER);

  for (const { approval } of flood) await agent.approve(approval);
  await until(() => agent.transfers().length === 8);
  await agent.approve(mine.approval);
  await until(() => agent.transfers().length === 9);

  // Those that found no slot to plan in were handed on, and are not lost.
  for (const { runId } of flood) await agent.cancel(runId, BEN);
  expect((await agent.ended(mine.runId)).status).toBe("completed");
  for (const { runId } of flood) expect((await agent.ended(runId)).status).toBe("cancelled");
  expect(agent.transfers()).toHaveLength(9);
});

test("one person's slow approved calls and slow tasks leave room for another's run, from start to end", async () => {
  const agent = await createAgent({ bank: true, env: { HOLDPOINT_CONCURRENCY: "2" } });
  // In a process, which is killed at the end with its calls still hanging.
  await agent.spawn("worker");
  const pause = transferring(agent);
  const [calling, planning] = [await times(8, () => pause("ben hang", BEN)), await times(8, () => pause("ben x", BEN))];
  for (const { approval } of planning) await agent.approve(approval);
  await until(() => agent.transfers().length === 8);
  for (const { approval } of calling) await agent.approve(approval);
  await until(() => agent.transfers().length === 10);

  const mine = await pause("mine rent", ASKER);
  await agent.approve(mine.approval);
  expect((await agent.ended(mine.runId)).status).toBe("completed");
  expect(agent.transfers()).toHaveLength(11);
});

test("approved calls that have piled up are run by turns among their requesters", async () => {
  const agent = await createAgent({ bank: true, env: { HOLDPOINT_CONCURRENCY: "1" } });
  const first = await agent.start();
  const pause = transferring(agent);
  const paused = [...(await times(5, () => pause("cy rent", CY))), await pause("mine rent", ASKER)];
  await first.stop();
  for (const { approval } of paused) await agent.approve(approval);
  await agent.start();
  for (const { runId } of paused) await agent.ended(runId);
  expect(agent.transfers().findIndex(({ arguments: { to } }) => to === "mine")).toBeLessThan(2);
});
