import { expect } from "vitest";

/** Approves, and gives the approval that follows. */
export async function askedAgain(agent, { runId, approval }) {
  await agent.approve(approval);
  const again = await agent.approval(runId, approval);
  expect(again).toMatchObject({ votes: [], request: { again: { why: "target_changed" } } });
  expect((await agent.latest(approval)).aftermath).toEqual({ type: "asked_again", why: "target_changed" });
  expect(agent.model.requests).toHaveLength(1);
  return again;
}
