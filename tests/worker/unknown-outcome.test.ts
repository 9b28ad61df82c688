import { expect, test } from "vitest";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { ANA, AUTO, BEN, createAgent, DONE, startAgent, TWO, transfer, turn } from "../support/agent.ts";
import { until } from "../support/world.ts";

test("a worker that dies after its claim leaves people to decide, and they can say that it happened", async () => {
  const preview = '{ tool: bank__balance, args: { account: "{{ args.to }}" } }';
  const agent = await createAgent({
    bank: true,
    policy: `rules: [{ tool: bank__transfer, require_approval: true, preview: ${preview} }]`,
  });
  const worker = await agent.spawn("worker");
  const { runId, approval } = await agent.waiting(turn(transfer({ memo: "hang" })), DONE);
  await agent.approve(approval);
  await until(() => agent.transfers().length === 1);
  await worker.kill();
  await agent.start();

  const unknown = await agent.approval(runId, approval);
  expect(buildApprovalContent(unknown)).toMatchObject({
    heading: "Outcome unknown",
    preview: [{ text: "The balance of acme is 5." }],
  });
  expect((await agent.latest(approval)).aftermath).toEqual({ type: "unknown" });
  await agent.act(unknown, BEN, { type: "happened" });
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(agent.told()).toMatchObject([{ outcome: "ok", content: expect.stringContaining("Ben confirmed") }]);
  expect(agent.transfers()).toHaveLength(1);
});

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
  const [first, ...again] = agent.transfers();
  expect(again).toEqual([first]);
});
