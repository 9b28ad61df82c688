import { cpSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { ROOT } from "../../support/cli.ts";
import { AGENT_NAMES, denyWithComment } from "../../support/hook.ts";
import { startSdk } from "../../support/sdk.ts";
import { CALLS, installAgents, prepareAgent } from "./real-agents.ts";

/** The starter policy, behind two rules that give people something to decide. */
const policy = readFileSync(join(ROOT, "examples/policies/coding-agents.yaml"), "utf8").replace(
  /^rules:$/m,
  `rules:
  - { tool: "*__shell", commands: [touch denied, touch approved, touch late], require_approval: true }
  - { tool: [claude__Edit, codex__apply_patch, gemini__replace], paths: [notes.txt], require_approval: true }`,
);

beforeAll(installAgents);

describe.each(AGENT_NAMES)("the real %s", (name) => {
  const { shell, edit } = CALLS[name];

  test("runs what the policy or a person allows, hears a denial's reason, and runs nothing without the server", async () => {
    const [world, agent] = await Promise.all([startSdk({ policy }), prepareAgent(name)]);
    const installed = await agent.hook(["install", name], world.clientEnv);
    expect(installed.stdout).toContain("accepts the key");
    expect(installed.stdout).not.toContain("NOT ACTIVE");

    const notes = () => readFileSync(join(agent.project, "notes.txt"), "utf8");
    const decide = async () => {
      await denyWithComment(world, /touch denied/, "Use the staging copy.");
      const command = await world.asked(/touch approved/);
      expect(command.text).toContain(agent.project);
      expect(agent.has("approved")).toBe(false);
      await command.approve();
      const change = await world.asked(/notes\.txt/);
      expect(change.text).toMatch(/- ?old\n\+ ?new/);
      expect(notes()).toBe("old\n");
      await change.approve();
    };
    const calls = [shell("touch allowed"), shell("touch denied"), shell("touch approved"), ...edit];
    const [told] = await Promise.all([agent.session(calls, world.clientEnv), decide()]);
    expect(["allowed", "denied", "approved"].filter(agent.has)).toEqual(["allowed", "approved"]);
    expect(told).toContain("Use the staging copy.");
    expect(notes()).toBe("new\n");
    expect(world.cardCount()).toBe(3);

    rmSync(join(agent.project, "allowed"));
    await world.stop();
    expect(await agent.session([shell("touch allowed")], world.clientEnv)).toContain("Holdpoint cannot be reached");
    expect(agent.has("allowed")).toBe(false);
  });

  test("with the user's hook, runs nothing when time is up or the package is gone, until it is uninstalled", async () => {
    const [world, agent] = await Promise.all([startSdk({ policy }), prepareAgent(name)]);
    const copy = join(agent.root, "it's in $HOME");
    for (const part of ["dist", "package.json"]) cpSync(join(ROOT, part), join(copy, part), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
    await agent.hook(["install", name, "--user", "--wait", "3"], world.clientEnv, join(copy, "dist/cli/main.js"));

    expect(await agent.session([shell("touch late")], world.clientEnv)).toContain("not cleared within 3 s");
    expect((await world.reply((await world.asked()).id)).status).toBe("cancelled");
    rmSync(copy, { recursive: true });
    expect(await agent.session([shell("touch allowed")], world.clientEnv)).toContain("Cannot find module");
    expect(["late", "allowed"].filter(agent.has)).toEqual([]);

    await agent.hook(["uninstall", name, "--user"]);
    await agent.session([shell("touch free")], {});
    expect(agent.has("free")).toBe(true);
  });
});

test("Claude Code still asks about a call that only the policy allowed, and not about one that a person approved", async () => {
  const [world, agent] = await Promise.all([startSdk({ policy }), prepareAgent("claude")]);
  await agent.hook(["install", "claude"]);
  const calls = ["touch allowed", "touch approved"].map(CALLS.claude.shell);
  // With nobody at the terminal, a call that it would ask about is refused.
  await Promise.all([agent.session(calls, world.clientEnv, ["-p", "Go"]), world.approve()]);
  expect(["allowed", "approved"].filter(agent.has)).toEqual(["approved"]);
});

test("Codex is told to trust no other hook, and install says when it does not trust the folder", async () => {
  const agent = await prepareAgent("codex");
  const config = join(agent.home, ".codex/config.toml");
  const original = readFileSync(config, "utf8");
  const other = { hooks: [{ type: "command", command: "true" }] };
  agent.write(join(agent.project, ".codex/hooks.json"), JSON.stringify({ hooks: { PreToolUse: [other] } }));

  await agent.hook(["install", "codex"]);
  expect(readFileSync(config, "utf8").match(/pre_tool_use:\d/g)).toEqual(["pre_tool_use:1"]);
  await agent.hook(["uninstall", "codex"]);
  expect(readFileSync(config, "utf8")).toBe(original);

  agent.write(config, original.replace(/\[projects[\s\S]*/, ""));
  expect((await agent.hook(["install", "codex"])).stdout).toMatch(/NOT ACTIVE YET.*trust the folder/);
});

test("a hook that follows ours keeps Codex's trust when ours is uninstalled", async () => {
  const agent = await prepareAgent("codex");
  await agent.hook(["install", "codex"]);
  const path = join(agent.project, ".codex/hooks.json");
  const settings = JSON.parse(readFileSync(path, "utf8"));
  settings.hooks.PreToolUse.push({ hooks: [{ type: "command", command: "touch theirs" }] });
  agent.write(path, JSON.stringify(settings));
  const trustAll = `const codex = await import(process.argv[1]);
    for (const hook of await codex.listCodexHooks()) await codex.trustCodexHook(hook);`;
  await agent.run(process.execPath, [
    "--input-type=module",
    "-e",
    trustAll,
    join(ROOT, "dist/sdk/hook/codex-trust.js"),
  ]);

  await agent.hook(["uninstall", "codex"]);
  await agent.session([CALLS.codex.shell("true")], {});
  expect(agent.has("theirs")).toBe(true);
});
