import { expect, test } from "vitest";
import { ANA, AUTO, CY, createAgent, DONE, startAgent, transfer, turn } from "../support/agent.ts";
import { until } from "../support/world.ts";

const cancelled = { status: "cancelled", answer: expect.stringMatching(/^Asker cancelled the run\./) };

test("a queued run that is cancelled never reaches the model", async () => {
  const agent = await createAgent();
  const runId = await agent.give();
  await agent.cancel(runId);
  await agent.start();
  expect(await agent.ended(runId)).toMatchObject(cancelled);
  expect(agent.model.requests).toEqual([]);
  expect(await agent.cancel(runId)).toBe("already_ended");
});

test("cancelling does not wait for a model that is thinking", async () => {
  const agent = await startAgent();
  const runId = await agent.plan({ hang: true });
  await until(() => agent.model.requests.length === 1);
  await agent.cancel(runId);
  expect(await agent.ended(runId)).toMatchObject(cancelled);
});

test("only the requester or an admin cancels, and the pending approval is settled with it", async () => {
  const agent = await startAgent({ bank: true });
  const { runId, approval } = await agent.waiting(turn(transfer()));
  expect(await agent.cancel(runId, CY)).toBe("not_allowed");
  expect(await agent.cancel(runId, ANA)).toBe("cancelled");
  expect(await agent.approve(approval)).toEqual([expect.stringContaining("already settled")]);
  expect((await agent.ended(runId)).status).toBe("cancelled");
  expect(agent.transfers()).toEqual([]);
});

test("an approved call that no worker has claimed yet is not run, and its approval says so", async () => {
  const agent = await startAgent({ bank: true });
  const { runId, approval } = await agent.waiting(turn(transfer()));
  await agent.stop();
  await agent.approve(approval);
  await agent.cancel(runId);
  await agent.start();
  expect(await agent.ended(runId)).toMatchObject(cancelled);
  expect((await agent.latest(approval)).aftermath?.type).toBe("not_run");
  expect(agent.transfers()).toEqual([]);
});

test("a call that is under way is seen to its end and reported truthfully, and the next is not run", async () => {
  const agent = await startAgent({ bank: { timeout: "3s" }, policy: AUTO });
  const runId = await agent.plan(turn(transfer({ memo: "hang" }), transfer()), DONE);
  await until(() => agent.transfers().length === 1);
  await agent.cancel(runId);
  expect((await agent.ended(runId)).answer).toMatch(/cancelled the run\. It is not known whether/);
  expect(await agent.outcomes(runId)).toEqual(["unknown", "skipped"]);
  expect(agent.transfers()).toHaveLength(1);
});
