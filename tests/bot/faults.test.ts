import { describe, expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { DELETE, eventsOf, modalOf, waiting } from "../support/bot.ts";
import { createWorld } from "../support/world.ts";

describe.each(["socket", "http"] as const)("over %s", (transport) => {
  test("a command, a mention and a click are stored when they are acknowledged, and act once if sent twice", async () => {
    const world = await createWorld({ slack: transport });
    const { slack } = world;
    await world.start("bot");
    const command = await slack.command({ user: "U0ASKER", text: DELETE });
    const runId = /run_\w+/.exec(command.body.text)?.[0] ?? "";
    expect((await world.run(runId)).task).toBe(DELETE);
    const mention = await slack.mention({ user: "U0DAN", text: "list the files" });
    expect(await eventsOf(world, "task.submitted")).toHaveLength(2);
    await Promise.all([command.redeliver(), mention.redeliver()]);
    expect(await eventsOf(world, "task.submitted")).toHaveLength(2);

    await world.start("worker");
    const asked = await world.approval(runId);
    const click = await slack.click({ user: "U0ANA", message: await world.card(asked), button: "Approve" });
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict?.type).toBe("approved");
    await click.redeliver();
    await world.ended(runId);
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).votes).toHaveLength(1);
  });
});

test("over HTTP, only what Slack signed just now is heard", async () => {
  const { world, slack, asked, message } = await waiting({ slack: "http" });
  expect((await slack.verifyUrl()).acked).toBe(true);
  for (const how of [{ badSignature: true }, { staleTimestamp: true }]) {
    expect((await slack.command({ user: "U0ASKER", text: DELETE, ...how })).status).toBe(401);
    expect((await slack.click({ user: "U0ANA", message, button: "Approve", ...how })).status).toBe(401);
  }
  expect(await eventsOf(world, "task.submitted")).toHaveLength(1);
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).votes).toEqual([]);
});

describe("when Slack fails", () => {
  test("a 429 on posts does not hold up a modal", async () => {
    const { world, slack, message } = await waiting();
    const limit = slack.fail("chat.postMessage", { kind: "rate_limit", retryAfter: 600 });
    await world.task("list the files");
    await limit.arrived;
    await slack.click({ user: "U0ANA", message, button: "Edit" });
    await modalOf(world, "U0ANA", /Edit arguments/);
  });
});
