import { expect, test } from "vitest";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { startApi } from "../support/api.ts";

test("a bot with no Slack token leaves cards on, and the operator turns them off with a command", async () => {
  const world = await startApi();
  const ask = async () => (await world.send("POST /approvals", { body: { action: "refund" } })).body;
  await world.start("bot", { SLACK_BOT_TOKEN: undefined, SLACK_APP_TOKEN: undefined });
  const asked = await ask();
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).onSlack).toBe(true);
  await world.card(asked);
  expect(world.logs.join()).toContain("holdpoint slack-off");

  expect(await world.cli(["slack-off"])).toMatchObject({ code: 0, stdout: expect.stringContaining("Slack is off") });
  expect((await world.store.getOrThrow(APPROVALS, (await ask()).id)).onSlack).toBe(false);
});
