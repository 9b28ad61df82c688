import { expect, test } from "vitest";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { holdpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { createWorld } from "../support/world.ts";

test("manifest --link and init print the address of Slack's new-app page, with the manifest in it", async () => {
  const how = { cwd: scratchFolder(), env: { SLACK_COMMAND: "/ops" } };
  const [plain, linked, init] = await Promise.all([
    holdpoint(["manifest", "--name", "R&D #1"], how),
    holdpoint(["manifest", "--name", "R&D #1", "--link"], how),
    holdpoint(["init"], { ...how, cwd: scratchFolder() }),
  ]);
  const manifestIn = (output: string) =>
    JSON.parse(new URL(/^https:\S+$/m.exec(output)?.[0] ?? "").searchParams.get("manifest_json") ?? "");
  expect(linked.stdout).toMatch(/^https:\/\/api\.slack\.com\/apps\?new_app=1&manifest_json=\S+\n$/);
  expect(manifestIn(linked.stdout)).toEqual(JSON.parse(plain.stdout));
  expect(manifestIn(init.stdout).features.slash_commands[0].command).toBe("/ops");
});

test("over HTTP, Slack's check of the address passes before there is a bot token, and nothing else is taken", async () => {
  const world = await createWorld({ slack: "http", env: { SLACK_BOT_TOKEN: undefined } });
  const { slack } = world;
  await world.start("bot");
  expect((await slack.verifyUrl()).acked).toBe(true);
  expect((await slack.verifyUrl({ badSignature: true })).status).toBe(401);
  expect((await slack.command({ user: "U0ASKER", text: "list the files" })).status).toBe(503);
  expect(slack.violations.splice(0)).toHaveLength(1);
  expect(world.logs.join("")).toContain("Slack can only verify this address");
});

test.each([
  ["xoxp-1-2-abc", 1],
  ["xoxe.xoxp-1-abc", 1],
  ["xoxb-1-2-abc", 0],
  ["xoxe.xoxb-1-abc", 0],
])("%s as the bot's token makes %i faults", (SLACK_BOT_TOKEN, count) => {
  const { faults } = readSettings({ env: { SLACK_BOT_TOKEN }, cwd: scratchFolder() });
  expect(faults).toEqual(
    Array(count).fill(expect.stringMatching(/^SLACK_BOT_TOKEN must begin with xoxb-.*a person's/)),
  );
});
