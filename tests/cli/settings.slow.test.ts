import { expect, test } from "vitest";
import { launchHoldpoint } from "../support/cli.ts";
import { createWorld } from "../support/world.ts";

test("a stop is obeyed while start-up waits for Slack", async () => {
  const world = await createWorld();
  world.slack.fail("auth.test", { kind: "http" }, { times: Infinity });
  const bot = launchHoldpoint(["bot"], { cwd: world.folder, env: world.env });
  await bot.printed(/Cannot reach Slack/);
  expect(await bot.kill("SIGTERM")).toMatchObject({ code: 1, stderr: "Holdpoint was stopped before it was ready.\n" });
});
