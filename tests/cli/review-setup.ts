import { expect } from "vitest";
import { holdpoint, launchHoldpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import type { World } from "../support/world.ts";

/** A machine that has none of the server's settings. */
export function laptop() {
  const cwd = scratchFolder();
  return {
    cwd,
    cli: (args: string[], input = "") => holdpoint(args, { cwd, input }),
    launch: (args: string[]) => launchHoldpoint(args, { cwd }),
  };
}

export async function slackLink({ slack }: World, user: string) {
  return slack.linksOf((await slack.command({ user, text: "login" })).body)[0].url;
}

export async function signedIn(world: World, user: string) {
  const machine = laptop();
  expect(await machine.cli(["login", await slackLink(world, user)])).toMatchObject({ code: 0 });
  return machine;
}
