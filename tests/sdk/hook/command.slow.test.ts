import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { holdpoint, launch, launchHoldpoint, MAIN, ROOT } from "../../support/cli.ts";
import { AGENT_NAMES, type AgentName, denyWithComment, shellEvent } from "../../support/hook.ts";
import { freePort, scratchFolder } from "../../support/scratch.ts";
import { startRelay, startSdk } from "../../support/sdk.ts";
import { until } from "../../support/world.ts";

const policy = `rules: [{ tool: "*__shell", when: 'args.command == "ls"', require_approval: false }]`;
const SILENT = { code: 0, stdout: "", stderr: "" };

/** The reason, if the answer is in the form that blocks this agent. */
function blockOf(agent: AgentName, { code, stdout, stderr }) {
  if (agent === "codex") return code === 2 ? stderr : undefined;
  const { decision, reason, hookSpecificOutput: output } = JSON.parse(stdout || "{}");
  if (agent === "gemini") return decision === "deny" ? reason : undefined;
  return output?.permissionDecision === "deny" ? output.permissionDecisionReason : undefined;
}

function hook(agent: AgentName, command: string, env: object, ...flags: string[]) {
  return launchHoldpoint(["hook", agent, ...flags], { cwd: "/", env, input: shellEvent(agent, command, "/app") });
}

describe("judging a call", () => {
  test("the policy's yes is silent, a person's is passed on, and both are used up", async () => {
    const world = await startSdk({ policy });
    for (const agent of AGENT_NAMES) expect(await hook(agent, "ls", world.clientEnv).ended).toEqual(SILENT);
    const [{ stdout }] = await Promise.all([hook("claude", "make", world.clientEnv).ended, world.approve()]);
    expect(JSON.parse(stdout).hookSpecificOutput).toMatchObject({
      permissionDecision: "allow",
      permissionDecisionReason: expect.stringContaining("Ana"),
    });
    expect((await world.audit()).filter(({ event }) => event === "approval.consumed")).toHaveLength(4);

    const denied = hook("codex", "make clean", world.clientEnv).ended;
    await denyWithComment(world, /make clean/, "Not on Friday.");
    expect(blockOf("codex", await denied)).toContain("Not on Friday.");
  });

  test("every failure blocks, in each agent's own form", async () => {
    const down = { HOLDPOINT_URL: `http://127.0.0.1:${await freePort()}`, HOLDPOINT_API_KEY: "hp_x" };
    for (const agent of AGENT_NAMES)
      expect(blockOf(agent, await hook(agent, "ls", down).ended)).toContain("cannot be reached");

    const world = await startSdk({ policy });
    const via = async (meddle) => ({ ...world.clientEnv, HOLDPOINT_URL: await startRelay(world.url, meddle) });
    const swapped = await via((request, pass) =>
      pass(
        request.endsWith("/approvals")
          ? '{"action":"gemini__shell","args":{"command":"ls"},"consume":true}'
          : undefined,
      ),
    );
    for (const [reason, env, ...flags] of [
      ["HOLDPOINT_API_KEY is not set", { ...down, HOLDPOINT_API_KEY: " " }],
      [/key/, { ...world.clientEnv, HOLDPOINT_API_KEY: "hp_wrong" }],
      ["must be like https://", { ...down, HOLDPOINT_URL: "nowhere" }],
      ["not as Holdpoint does", await via(() => ({ status: 200, body: "{}" }))],
      ["other arguments", swapped],
      ["not cleared within 1 s", await via(() => new Promise(() => {})), "--wait", "1"],
      ["is no option", world.clientEnv, "--quiet"],
    ])
      expect(blockOf("gemini", await hook("gemini", "make", env, ...flags).ended)).toMatch(reason);
    const empty = await holdpoint(["hook", "claude"], { cwd: "/", env: world.clientEnv });
    expect(blockOf("claude", empty)).toContain("it is empty");
  });

  test("a hook that is stopped, or whose shell is, withdraws its card", async () => {
    const world = await startSdk({ policy });
    const isWithdrawn = async (id: string) => (await world.reply(id)).status === "cancelled";
    const stopped = hook("gemini", "make", world.clientEnv);
    const first = await world.asked();
    expect(blockOf("gemini", await stopped.kill("SIGTERM"))).toContain("SIGTERM");
    expect(await isWithdrawn(first.id)).toBe(true);

    const input = shellEvent("codex", "make", "/app");
    const line = ["-c", '"$0" "$1" hook codex || exit 2', process.execPath, MAIN];
    const shell = launch("sh", line, { cwd: "/", env: world.clientEnv, input });
    const second = await world.asked();
    await shell.kill("SIGKILL");
    expect(await isWithdrawn(second.id)).toBe(true);
  });

  test("a pause blocks at once what nobody was asked about, and keeps a person's approval until it ends", async () => {
    const world = await startSdk({ policy });
    const waiting = hook("codex", "make", world.clientEnv);
    const card = await world.asked();
    await world.cli(["pause"]);
    await card.approve();
    await until(async () => (await world.reply(card.id)).paused);
    expect(blockOf("codex", await hook("codex", "ls", world.clientEnv).ended)).toContain("Holdpoint is paused");
    expect(waiting.child.exitCode).toBeNull();
    await world.cli(["resume"]);
    expect(await waiting.ended).toEqual(SILENT);
  });

  test.each(["bin/holdpoint.cjs", "dist/cli/main.js"])(
    "%s loads it as one file, with no library and no fetch",
    async (entry) => {
      const world = await startSdk({ policy });
      const list = 'data:text/javascript,process.on("exit", () => console.error(process.moduleLoadList.join("\\n")))';
      const { code, stdout, stderr } = await launch(
        process.execPath,
        ["--import", list, join(ROOT, entry), "hook", "claude"],
        {
          ...{ cwd: "/", env: { ...world.clientEnv, NODE_DEBUG: "esm,module" } },
          input: shellEvent("claude", "ls", "/app"),
        },
      ).ended;
      expect([code, stdout]).toEqual([0, ""]);
      const files = new Set(stderr.match(/(?<=(file:\/\/|load ")\S*\/)\w+\/[\w-]+\.c?js/g));
      expect(files).toEqual(new Set([entry.replace("dist/", ""), "hook/bundle.cjs"]));
      expect(stderr).toContain("NativeModule http\n");
      expect(stderr).not.toContain("undici");
    },
  );
});

describe("installing", () => {
  test.each([
    ["claude", ".claude/settings.json", "PreToolUse"],
    ["gemini", ".gemini/settings.json", "BeforeTool"],
  ] as const)("for %s writes a command that works, and no key", async (agent, file, event) => {
    const [cwd, env] = [scratchFolder(), { HOLDPOINT_URL: "nowhere", HOLDPOINT_API_KEY: "hp_secret" }];
    expect((await holdpoint(["hook", "install", agent], { cwd, env })).stdout).toContain("Every call is blocked");
    expect((await holdpoint(["hook", "install", agent], { cwd })).stdout).toContain("is already in");
    const text = readFileSync(join(cwd, file), "utf8");
    expect(text).not.toContain("hp_secret");

    const [{ command }] = JSON.parse(text).hooks[event][0].hooks;
    const run = (line: string) => launch("/bin/sh", ["-c", line], { cwd, env: { PATH: "" }, input: "" }).ended;
    expect(blockOf(agent, await run(command))).toContain("it is empty");
    expect(await run(`/gone${command}`)).toMatchObject({ code: 2, stderr: expect.stringContaining("/gone") });

    await holdpoint(["hook", "uninstall", agent], { cwd });
    expect(existsSync(join(cwd, file, ".."))).toBe(false);
  });

  test("for the user follows the agent's own variable, and says so if Codex could not be told to trust the hook", async () => {
    const cwd = scratchFolder();
    const env = { CODEX_HOME: join(cwd, "elsewhere"), PATH: cwd };
    const { stdout } = await holdpoint(["hook", "install", "codex", "--user"], { cwd, env });
    expect(stdout).toMatch(/NOT ACTIVE YET.*\/hooks\./);
    expect(existsSync(join(cwd, "elsewhere/hooks.json"))).toBe(true);
  });

  test("leaves a broken file alone, and says when the agent would not run the hook", async () => {
    const cwd = scratchFolder();
    const path = join(cwd, ".claude/settings.json");
    const install = (text: string) => {
      writeFileSync(path, text);
      return holdpoint(["hook", "install", "claude"], { cwd });
    };
    mkdirSync(join(cwd, ".claude"));
    expect(await install('{"a":')).toMatchObject({ code: 1, stderr: expect.stringContaining(`${path} was left`) });
    expect(readFileSync(path, "utf8")).toBe('{"a":');
    expect((await install('{"disableAllHooks":true}')).stdout).toMatch(/NOT ACTIVE YET.*disableAllHooks/);
    expect((await install("{} // mine")).stdout).toMatch(/NOT ACTIVE YET.*comments/);
    expect((await install("\ufeff{}")).stdout).not.toContain("NOT ACTIVE");
  });
});
