import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { launch } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { inTerminal } from "../support/terminal.ts";
import { builtClone, hookCommands, OFFLINE_NPM, readme } from "./readme.setup.ts";

describe.skipIf(lacks("script"))("the README's snippets [needs script]", () => {
  test("a coding agent's harmless command passes, and its risky one waits for approval", async () => {
    const { cwd, PATH } = builtClone();
    const shell = (script: string, env = {}, input = "") =>
      launch("/bin/sh", ["-ec", script], { cwd, input, env: { PATH, ...OFFLINE_NPM, ...env } }).ended;
    expect(await shell(/starter policy with `(.+?)`/.exec(readme)[1])).toMatchObject({ code: 0, stderr: "" });
    const terminal = inTerminal(["start"], { cwd, env: { PATH, PORT: "0" } });
    await terminal.shows("Type a task");

    const [, HOLDPOINT_URL] = /is ready at (\S+)/.exec(terminal.screen());
    const { stdout } = await shell(`${hookCommands}\necho "$HOLDPOINT_API_KEY"`, { HOLDPOINT_URL });
    expect(stdout).toContain("accepts the key");
    const env = { HOLDPOINT_URL, HOLDPOINT_API_KEY: stdout.trim().split("\n").at(-1) };
    const [hook] = JSON.parse(readFileSync(join(cwd, ".claude/settings.json"), "utf8")).hooks.PreToolUse[0].hooks;
    const call = { hook_event_name: "PreToolUse", tool_name: "Bash", cwd };
    const judge = (command: string) => shell(hook.command, env, JSON.stringify({ ...call, tool_input: { command } }));

    const [, harmless, risky] = /Now `(.+?)` runs at once, and `(.+?)` waits/.exec(readme);
    expect(await judge(harmless)).toMatchObject({ code: 0, stdout: "" });
    const waiting = judge(risky);
    await expect.poll(async () => (await shell("npx holdpoint audit export")).stdout).toContain(risky);
    await terminal.answer("task> ", "pending");
    await terminal.shows("Your decision: ");
    terminal.press("y\r");
    expect(await waiting).toMatchObject({ code: 0, stdout: expect.stringContaining('"allow"') });
    await terminal.answer("task> ", "exit");
  });
});
