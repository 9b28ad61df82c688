import { expect, test } from "vitest";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { BEN, createAgent, DONE, transfer, turn } from "../support/agent.ts";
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
