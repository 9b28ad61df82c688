import { expect } from "vitest";
import type { World } from "../support/world.ts";

export async function approveDelete(world: World, runId?: string) {
  const id = runId ?? (await world.task("delete the q1 sales file"));
  const approval = await world.approval(id);
  await world.slack.click({ user: "U0ANA", message: await world.card(approval), button: "Approve" });
  expect((await world.ended(id)).status).toBe("completed");
  return approval.id;
}
