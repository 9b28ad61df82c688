import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { loadConfig } from "../../src/cli/settings/config.ts";
import { loadSecret } from "../../src/cli/settings/data-dir.ts";
import { readSettings } from "../../src/cli/settings/settings.ts";
import { holdpoint, launch } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { createWorld } from "../support/world.ts";

test("start-up lists every fault at once, quotes no value, and writes nothing", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, ".env"), "PORT=eighty\nHOLDPOINT_APROVERS=U0ANA\nHOLDPOINT_SECRET=hunter2\n");
  writeFileSync(join(cwd, "policy.yaml"), "rules:\n  - tool: delete_file\n    require_aproval: true\n");
  const env = {
    REDIS_URL: "hunter2",
    SLACK_APP_TOKEN: "xapp-1",
    HOLDPOINT_POLICY: "policy.yaml",
    HOLDPOINT_WORKSPACE: "nowhere",
    HOLDPOINT_MCP_CONFIG: "mcp.json",
    HITL_AUTO_APPROVE: "true",
  };
  const { code, stdout, stderr } = await holdpoint(["start"], { cwd, env });
  for (const fault of [
    ".env:2: HOLDPOINT_APROVERS is not a setting",
    "PORT must be a whole number",
    "HOLDPOINT_SECRET must have at least",
    "REDIS_URL must be an address",
    "SLACK_APP_TOKEN is set, and SLACK_BOT_TOKEN is not",
    "policy.yaml:3: unknown key",
    "HOLDPOINT_WORKSPACE: there is no folder",
    "mcp.json: there is no such file",
    "HITL_AUTO_APPROVE is only for",
  ]) {
    expect(stderr).toContain(fault);
  }
  expect(stderr).not.toMatch(/hunter2|\n\s+at /);
  expect({ code, stdout, files: readdirSync(cwd) }).toEqual({ code: 1, stdout: "", files: [".env", "policy.yaml"] });
});

test.each(["start", "bot", "worker"] as const)("%s refuses HITL_AUTO_APPROVE and HITL_AUTO_DENY", async (role) => {
  const world = await createWorld({ slack: "off" });
  for (const name of ["HITL_AUTO_APPROVE", "HITL_AUTO_DENY"]) {
    await expect(world.start(role, { [name]: "1" })).rejects.toThrow(`${name} is only for "holdpoint run"`);
  }
});

test("Slack with nobody named to approve is refused", () => {
  const env = { SLACK_BOT_TOKEN: "xoxb-1", SLACK_APP_TOKEN: "xapp-1" };
  expect(() => loadConfig({ env, cwd: scratchFolder() }, { bot: true })).toThrow("nobody is named to approve");
});

test.each([
  [{}, undefined],
  [{ OPENAI_API_KEY: "sk-fake" }, undefined],
  [{ OPENAI_API_KEY: " " }, undefined],
  [{ OPENAI_BASE_URL: "http://127.0.0.1:1/v1" }, "http://127.0.0.1:1/v1"],
  [{ OPENAI_API_KEY: "sk-real" }, "https://api.openai.com/v1"],
])("with %j, the model's address is %s", (env, baseUrl) => {
  expect(readSettings({ env, cwd: scratchFolder() }).settings.model?.baseUrl).toBe(baseUrl);
});

test("a developer's own OpenAI key reaches no process that a test starts", async ({ onTestFinished }) => {
  vi.stubEnv("OPENAI_API_KEY", "sk-the-developers-own");
  onTestFinished(() => void vi.unstubAllEnvs());
  const child = launch(process.execPath, ["-p", "process.env.OPENAI_API_KEY"], { cwd: scratchFolder() });
  expect((await child.ended).stdout).toBe("undefined\n");
  expect((await createWorld({ slack: "off" })).core.settings.model).toBeUndefined();
});

describe("the generated secret", () => {
  test("is made once, for its owner's eyes, in a folder that git ignores", () => {
    const dataDir = join(scratchFolder(), "data");
    const secret = loadSecret({ secret: undefined, dataDir });
    expect(secret).toMatch(/^[0-9a-f]{64}$/);
    expect(loadSecret({ secret: undefined, dataDir })).toBe(secret);
    expect(statSync(join(dataDir, "secret")).mode & 0o777).toBe(0o600);
    expect(readdirSync(dataDir)).toEqual([".gitignore", "secret"]);
    expect(readFileSync(join(dataDir, ".gitignore"), "utf8")).toBe("*\n");
  });

  test("is the same when it is restored as UTF-16, and is never replaced when it is empty", () => {
    const dataDir = scratchFolder();
    writeFileSync(join(dataDir, "secret"), "\ufeff0123456789abcdef\r\n", "utf16le");
    expect(loadSecret({ secret: undefined, dataDir })).toBe("0123456789abcdef");
    writeFileSync(join(dataDir, "secret"), "\n");
    expect(() => loadSecret({ secret: undefined, dataDir })).toThrow("is empty. Restore it from a backup");
  });
});
