// Follows the README as a newcomer does, on a machine that has only Node. The snippets are read from the README itself.
// The installing and building that `npm start` and `npm test` do first are slow, and are run by tests/install.
import { copyFileSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { marked } from "marked";
import { describe, expect, test } from "vitest";
import { launch, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { inTerminal, Q1, sampleFile } from "../support/terminal.ts";

const readme = readFileSync(join(ROOT, "README.md"), "utf8");
const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const snippets = marked.lexer(readme).filter(({ type }) => type === "code");
const [firstCommands, task, program, programCommands] = snippets.map(({ text }) => text);

/** A folder like a built clone, and a PATH with nothing but Node, npx and a shell. */
function builtClone() {
  const [cwd, PATH] = [scratchFolder(), scratchFolder()];
  copyFileSync(join(ROOT, "package.json"), join(cwd, "package.json"));
  symlinkSync(join(ROOT, "dist"), join(cwd, "dist"));
  symlinkSync(process.execPath, join(PATH, "node"));
  symlinkSync(join(dirname(process.execPath), "npx"), join(PATH, "npx"));
  symlinkSync("/bin/sh", join(PATH, "sh"));
  return { cwd, PATH };
}

test("the README has no snippet that is left untried", () => {
  expect(snippets.map(({ lang }) => lang)).toEqual(["sh", "text", "js", "sh"]);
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
    const npm = { npm_config_offline: "true", npm_config_ignore_scripts: "true", npm_config_update_notifier: "false" };
    const second = launch("/bin/sh", ["-ec", programCommands], { cwd, env: { PATH, HOLDPOINT_URL, ...npm } });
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
