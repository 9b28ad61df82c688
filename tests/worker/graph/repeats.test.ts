import { expect, test } from "vitest";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { AUTO, BEN, call, DONE, Q1, startAgent, transfer, turn } from "../../support/agent.ts";

test("a repeat of a call that a rule approved waits for a person, in the same turn or a later one", async () => {
  const agent = await startAgent({ bank: true, policy: AUTO });
  const reordered = call("bank__transfer", { amount: 5, to: "acme" });
  const { runId, approval } = await agent.waiting(
    turn(transfer(), reordered),
    turn(transfer({ amount: 6 }), transfer()),
  );
  expect(agent.transfers()).toHaveLength(1);
  expect(buildApprovalContent(approval).notices).toEqual([expect.stringMatching(/already made this exact call/)]);

  await agent.approve(approval);
  const again = await agent.approval(runId, approval);
  expect(agent.transfers().map((each) => each.arguments.amount)).toEqual([5, 5, 6]);
  await agent.act(again, BEN, { type: "deny" });
  expect((await agent.ended(runId)).status).toBe("denied");
  expect(agent.transfers()).toHaveLength(3);

  expect((await agent.ended(await agent.plan(turn(transfer()), DONE))).status).toBe("completed");
});

test("so does a repeat after an error, and one that only spells its path differently", async () => {
  const policy = "rules: [{ tool: [bank__transfer, read_file], auto_approve: true }]";
  const agent = await startAgent({ bank: true, policy });
  const read = (path: string) => turn(call("read_file", { path }));
  const failing = turn(transfer({ memo: "fail" }));
  for (const turns of [
    [read(Q1), read(`./reports/../${Q1}`)],
    [failing, failing],
  ]) {
    expect((await agent.waiting(...turns)).approval.request).toMatchObject({ kind: "confirmation", repeated: true });
  }
});

test("a repeat just runs where no approval is required", async () => {
  const agent = await startAgent({ bank: true, policy: "rules: [{ tool: bank__transfer, require_approval: false }]" });
  await agent.ended(await agent.plan(turn(transfer()), turn(transfer()), turn(transfer()), DONE));
  expect(agent.transfers()).toHaveLength(3);
});
