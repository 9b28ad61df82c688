import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { inTerminal } from "../support/terminal.ts";
import { createWorld, startWorld } from "../support/world.ts";
import { laptop, slackLink } from "./review-setup.ts";

test("what is wrong is named, and a link is not used up while its session cannot be kept", async () => {
  const [world, machine, blocked] = [await startWorld(), laptop(), laptop()];
  const link = await slackLink(world, "U0ANA");
  writeFileSync(join(blocked.cwd, ".config"), "a file, where a folder should be");
  expect((await blocked.cli(["login", link])).stderr).toMatch(/Cannot write.*XDG_CONFIG_HOME/);
  expect((await machine.cli(["login", world.url])).stderr).toContain("not a sign-in link");
  expect((await world.cli(["login", "--for", "@finance-leads"])).stderr).toContain("must name one person");
  expect((await machine.cli(["login", link])).code).toBe(0);
  await world.stop();
  expect((await machine.cli(["review"])).stderr).toContain(`Cannot reach ${world.url}`);
});

describe.skipIf(lacks("script"))("`start` in a terminal [needs script]", () => {
  test("prints a link that signs the local owner in, and another on request", async () => {
    const world = await createWorld({ slack: "off" });
    const terminal = inTerminal(["start"], { cwd: world.folder, env: world.env }, 40);
    await terminal.answer("task> ", "login");
    await terminal.shows("task> ");
    const links = terminal.screen().match(/http\S+\/sign-in\/\S+/g);
    expect(new Set(links).size).toBe(2);
    expect((await laptop().cli(["login", links[0]])).stdout).toContain("as Local owner");
  });

  test("makes none where others approve, or where its output is a log", async () => {
    const world = await createWorld();
    await inTerminal(["start"], { cwd: world.folder, env: world.env }).shows("task> ");
    await (await world.spawn("start", { SLACK_BOT_TOKEN: "", SLACK_APP_TOKEN: "", HOLDPOINT_APPROVERS: "" })).kill(
      "SIGTERM",
    );
    expect((await world.audit()).filter(({ event }) => event.startsWith("session."))).toEqual([]);
  });
});
