import { expect, test } from "vitest";
import { describeWaiting } from "../../../src/cli/review/review-approval.ts";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { decide } from "../../../src/shared/operations/votes/decide.ts";
import { personFromPrincipal } from "../../../src/shared/rules/people/person.ts";
import { buildApprovalView } from "../../../src/shared/views/approval-view.ts";
import { mockCaller } from "./setup.ts";

const policy = `
approvers: [ana@example.com, ben@example.com]
groups:
  finance: [cy@example.com, dan@example.com]
  mixed: [ana@example.com, cy@example.com]
  agents: [asker@example.com]
rules:
  - { tool: ping, auto_approve: true }
  - { tool: twice, min_approvals: 2 }
  - { tool: peek, require_approval: false, review_result: true }
`;

function start() {
  const caller = mockCaller(policy);
  const vote = (id: string, name: string) =>
    decide(caller.store, caller.policy.current(), id, {
      ...{ type: "vote", choice: { type: "approve" }, via: "web", revision: 1 },
      by: personFromPrincipal(`${name}@example.com`),
    });
  return { ...caller, vote, ask: async (body) => (await caller.ask(body)).id };
}

test("approvers whom a caller names from outside the policy's approve as well as those, not instead", async () => {
  const caller = start();
  // It is approved by the last of these votes, and by no earlier one.
  for (const [body, voters] of [
    [{ action: "deploy", approvers: ["asker@example.com"] }, ["asker", "ana"]],
    [{ action: "deploy", approvers: ["agents"] }, ["asker", "ben"]],
    [{ action: "deploy", approvers: ["finance"] }, ["cy", "dan", "ana"]],
    [{ action: "deploy", approvers: ["finance"] }, ["ana", "ben", "dan"]],
    [{ action: "deploy", approvers: ["finance"], min_approvals: 2 }, ["ana", "cy", "dan"]],
    [{ action: "deploy", approvers: ["mixed"] }, ["cy", "ben"]],
    [{ action: "deploy", approvers: ["mixed"] }, ["ben", "ana"]],
    [{ action: "twice", approvers: ["finance"] }, ["cy", "dan", "ana", "ben"]],
    [{ action: "peek", approvers: ["finance"] }, ["cy", "ana"]],
    [{ action: "deploy", approvers: ["ben@example.com"] }, ["ana", "ben"]],
    // The policy asks nobody for this one, so there is no judge to pass by.
    [{ action: "ping", approvers: ["finance"] }, ["ana", "cy"]],
  ] as const) {
    const id = await caller.ask(body);
    const verdicts = [];
    for (const name of voters) verdicts.push((await caller.vote(id, name)).approval?.verdict?.type);
    expect(verdicts, JSON.stringify(body)).toEqual([...voters.slice(1).map(() => undefined), "approved"]);
    expect(await caller.consume({ id })).toBe("consumed");
  }
});

test("an approval that only the caller's people gave cannot be used once the policy gates the action", async () => {
  const caller = start();
  const id = await caller.ask({ action: "ping", approvers: ["agents"] });
  await caller.vote(id, "asker");
  caller.setPolicy(policy.replace("auto_approve", "require_approval"));
  expect(await caller.consume({ id })).toBe("policy_changed");
});

test("a reviewer is told from whom each approval is still needed", async () => {
  const caller = start();
  const id = await caller.ask({ action: "deploy", approvers: ["finance"] });
  const line = async () =>
    describeWaiting(
      buildApprovalView(await caller.store.getOrThrow(APPROVALS, id), personFromPrincipal("ana@example.com")),
    );
  expect(await line()).toBe(
    "Waiting for a decision from ana@example.com, ben@example.com, and for a decision from cy@example.com, dan@example.com.",
  );
  await caller.vote(id, "cy");
  expect(await line()).toBe("Waiting for 1 more approval from among ana@example.com, ben@example.com.");
});
