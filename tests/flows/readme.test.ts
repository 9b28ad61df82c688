// Follows the README as a newcomer does, on a machine that has only Node. The snippets are read from the README itself.
// The installing and building that `npm start` and `npm test` do first are slow, and are run by tests/install.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { launch, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { inTerminal, Q1, sampleFile } from "../support/terminal.ts";
import {
  builtClone,
  firstCommands,
  OFFLINE_NPM,
  program,
  programCommands,
  readme,
  snippets,
  task,
} from "./readme.setup.ts";

const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

test("the README has no snippet that is left untried", () => {
  expect(snippets.map(({ lang }) => lang)).toEqual(["sh", "text", "sh", "js", "sh"]);
  expect(firstCommands.replace(/ *#.*/g, "").split("\n")).toEqual(["npm start", "npm test"]);
  expect(scripts.start).toBe("node dist/cli/main.js start");
});

describe.skipIf(lacks("script"))("the README's snippets [needs script]", () => {
  test("the task and the SDK program each wait for approval, and then do their work", async () => {
    const { cwd, PATH } = builtClone();
    // Port 3000 may be in use, so the port and the client's address are the only settings.
    const terminal = inTerminal(["start"], { cwd, env: { PATH, PORT: "0" } });
    await terminal.answer("task> ", task);
    await terminal.shows("Your decision: ");
    expect(sampleFile(cwd, Q1)).toContain("January");
    terminal.press("y\r");
    await terminal.shows(`Deleted ${Q1}`);
    expect(sampleFile(cwd, Q1)).toBeUndefined();

    const [, HOLDPOINT_URL] = /is ready at (\S+)/.exec(terminal.screen());
    const [, fileName] = /Save this as `(.+?)`/.exec(readme);
    const [, printed] = /it prints\s+`(.+?)`/.exec(readme);
    writeFileSync(join(cwd, fileName), program);
    const second = launch("/bin/sh", ["-ec", programCommands], { cwd, env: { PATH, HOLDPOINT_URL, ...OFFLINE_NPM } });
    await second.printed(/\/approvals\/apr_/);

    await terminal.answer("task> ", "pending");
    await terminal.shows("Your decision: ");
    expect(second.output.stdout).toBe("");
    terminal.press("y\r");
    expect(await second.ended).toMatchObject({ code: 0, stdout: `${printed}\n` });
    await terminal.answer("task> ", "exit");
    expect((await terminal.ended).code).toBe(0);
  });
});
