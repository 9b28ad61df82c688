import { expect, test } from "vitest";
import { reapplyPolicy } from "../../../src/shared/operations/approvals/record-event.ts";
import { buildApprovalView } from "../../../src/shared/views/approval-view.ts";
import { ASKER, CY, call, createAgent, DONE, Q1, transfer, turn } from "../../support/agent.ts";
import { waitingOn } from "../../support/bot.ts";
import { loadReport } from "../../support/report.ts";

const read = call("read_file", { path: Q1 });
const reviewedBy = (who: string) =>
  `rules: [{ tool: read_file, require_approval: false, review_result: true, approvers: [${who}], channel: C0APPROVALS }]`;
const DENY = "rules: [{ tool: read_file, deny: true }]";

test("a rule that comes to deny the call withholds the result under review, and shows it to nobody new", async () => {
  const { world, slack, runId, asked } = await waitingOn(read, { policy: reviewedBy("U0CARA") });
  world.setPolicy(DENY);

  expect(await world.ended(runId)).toMatchObject({ status: "denied", answer: expect.stringMatching(/withheld/) });
  await Promise.all([world.card(asked, /policy forbids/), world.answer(runId)]);
  expect(world.cards(asked)).toHaveLength(1);
  expect(JSON.stringify([slack.messages(), world.model.requests])).not.toContain("January");
});

test("so does one that comes after the review's approval, and before a worker has passed the result on", async () => {
  const agent = await createAgent({ policy: reviewedBy("U0CY") });
  const first = await agent.start();
  const { runId, approval } = await agent.waiting(turn(read), DONE);
  await first.stop();
  await agent.approve(approval, CY);
  agent.setPolicy(DENY);
  await agent.start();

  expect(await agent.ended(runId)).toMatchObject({ status: "denied", answer: expect.stringMatching(/withheld/) });
  expect(JSON.stringify([await loadReport(agent.store, await agent.run(runId)), agent.model.requests])).not.toContain(
    "January",
  );
});

test("the requester does not see a result that is under review or was withheld", async () => {
  const agent = await createAgent({ policy: reviewedBy("U0CY") });
  await agent.start();
  const { approval } = await agent.waiting(turn(read), DONE);
  const seenBy = async (person) => JSON.stringify(buildApprovalView(await agent.latest(approval), person));
  expect(await seenBy(CY)).toContain("January");
  expect(await seenBy(ASKER)).not.toContain("January");
  await agent.act(approval, CY, { type: "deny" });
  expect(await seenBy(ASKER)).not.toContain("January");
});

test.each([
  ["a result review", read, reviewedBy("U0CY"), ["rules: []", "rules: [{ tool: read_file, approvers: [U0ANA] }]"]],
  [
    "an unknown outcome",
    transfer({ memo: "die" }),
    "rules: [{ tool: bank__transfer, auto_approve: true, review_result: true, approvers: [U0CY], channel: C0APPROVALS }]",
    ["rules: [{ tool: bank__transfer, deny: true }]"],
  ],
])("%s stays with the people first asked when no rule calls for it any more", async (_, planned, policy, changes) => {
  const agent = await createAgent({ bank: true, policy });
  await agent.start();
  const { approval } = await agent.waiting(turn(planned));
  for (const changed of changes) {
    agent.setPolicy(changed);
    await reapplyPolicy(agent.store, agent.core.policy.current(), approval.id);
    expect((await agent.latest(approval)).gates).toEqual(approval.gates);
  }
});
