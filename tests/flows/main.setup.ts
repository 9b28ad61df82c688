import { expect } from "vitest";
import { createWorld } from "../support/world.ts";

export const Q1 = "reports/q1_sales.csv";

/** A card that waits, after the bot and the worker that posted it were killed and started again. */
export async function waitingAfterRestart(transport: "socket" | "http") {
  const world = await createWorld({ slack: transport });
  const first = await Promise.all([world.spawn("bot"), world.spawn("worker")]);
  const runId = await world.task("delete the q1 sales file");
  const approval = await world.approval(runId);
  const card = await world.card(approval);
  expect(world.slack.textOf(card)).toContain(`Deletes the file ${Q1}`);
  expect(world.file(Q1)).toContain("January");

  await Promise.all(first.map((service) => service.kill()));
  await Promise.all([world.spawn("bot"), world.spawn("worker")]);
  return { world, runId, approval, card };
}
