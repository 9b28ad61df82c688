import { expect, test } from "vitest";
import { ANA, AUTO, BEN, DONE, startAgent, TWO, transfer, turn } from "../support/agent.ts";

test("an auto-approved call that times out is not retried, and people can stop the run", async () => {
  const agent = await startAgent({ bank: { timeout: "1s" }, policy: AUTO });
  const { runId, approval } = await agent.waiting(turn(transfer({ memo: "hang" }), transfer()));
  expect(approval.request.kind).toBe("unknown_outcome");
  await agent.act(approval, ANA, { type: "deny" });
  expect((await agent.ended(runId)).answer).toMatch(/^Ana stopped the run\. It is not known whether this took effect/);
  expect(await agent.outcomes(runId)).toEqual(["unknown", "skipped"]);
  expect(agent.transfers()).toHaveLength(1);
});

test("after a server's death, running it again takes the full quorum and second factor, and keeps its key", async () => {
  const agent = await startAgent({ bank: true, policy: TWO.replace(" }]", ", require: totp }]") });
  const approve = (approval, by) => agent.act(approval, by, { type: "approve" }, { type: "totp" });
  const { runId, approval } = await agent.waiting(turn(transfer({ memo: "die" })), DONE);
  for (const by of [ANA, BEN]) await approve(approval, by);

  const unknown = await agent.approval(runId, approval);
  expect(unknown).toMatchObject({ request: { kind: "unknown_outcome" }, votes: [] });
  await approve(unknown, ANA);
  expect(await agent.approve(unknown, BEN)).toEqual([expect.stringContaining("second factor")]);
  await agent.idle();
  expect(agent.transfers()).toHaveLength(1);

  await approve(unknown, BEN);
  const last = await agent.approval(runId, unknown);
  expect(last.request.kind).toBe("unknown_outcome");
  // Saying that it happened sends nothing, and so takes no factor.
  await agent.act(last, ANA, { type: "happened" });
  await agent.ended(runId);
  expect((await agent.latest(last)).verdict.type).toBe("happened");
  // The progress token is the request's number in its session, and no part of the call.
  const [first, ...again] = agent
    .transfers()
    .map(({ _meta: { progressToken: _, ..._meta }, ...sent }) => ({ ...sent, _meta }));
  expect(again).toEqual([first]);
});
