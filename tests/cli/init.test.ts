import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SLACK_SCOPES } from "../../src/bot/slack/manifest.ts";
import { loadConfig } from "../../src/cli/settings/config.ts";
import { loadSecret } from "../../src/cli/settings/data-dir.ts";
import { holdpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";

test("init writes a private .env and a sound policy, and a second init changes neither", async () => {
  const cwd = scratchFolder();
  const { code, stdout } = await holdpoint(["init"], { cwd });
  const { settings, policy } = loadConfig({ env: {}, cwd }, { bot: true, worker: true, service: true });
  expect(code).toBe(0);
  expect(settings.secret).toMatch(/^[0-9a-f]{64}$/);
  expect(stdout).not.toContain(settings.secret);
  expect(statSync(join(cwd, ".env")).mode & 0o777).toBe(0o600);
  expect(settings.policy.path).toBe(join(cwd, "config/policy.yaml"));
  expect(policy.current().warnings).toEqual([]);

  writeFileSync(join(cwd, ".env"), "PORT=1\n");
  writeFileSync(join(cwd, "config/policy.yaml"), "rules: []\n");
  expect((await holdpoint(["init"], { cwd })).stdout).toContain("add HOLDPOINT_POLICY=config/policy.yaml to .env");
  const files = [".env", "config/policy.yaml"].map((name) => readFileSync(join(cwd, name), "utf8"));
  expect(files).toEqual(["PORT=1\n", "rules: []\n"]);
});

test("init keeps the secret and the policy that are already in use", async () => {
  const cwd = scratchFolder();
  const secret = loadSecret({ secret: undefined, dataDir: join(cwd, ".holdpoint") });
  await holdpoint(["init"], { cwd, env: { HOLDPOINT_POLICY: "ours.yaml" } });
  expect(loadConfig({ env: {}, cwd }).settings).toMatchObject({ secret, policy: { path: join(cwd, "ours.yaml") } });
  expect(["ours.yaml", "config"].filter((name) => existsSync(join(cwd, name)))).toEqual([]);
});

test("manifest prints an app for Socket Mode, with the bot's scopes and its command", async () => {
  const { stdout } = await holdpoint(["manifest"], { cwd: scratchFolder(), env: { SLACK_COMMAND: "Ops" } });
  expect(JSON.parse(stdout)).toMatchObject({
    features: { slash_commands: [{ command: "/ops" }] },
    oauth_config: { scopes: { bot: Object.keys(SLACK_SCOPES) } },
    settings: { socket_mode_enabled: true },
  });
});

test("manifest --http points Slack at the public address, and refuses without one", async () => {
  const cwd = scratchFolder();
  const env = { HOLDPOINT_PUBLIC_URL: "https://holdpoint.example.com/" };
  expect(JSON.parse((await holdpoint(["manifest", "--http"], { cwd, env })).stdout).settings).toMatchObject({
    socket_mode_enabled: false,
    interactivity: { request_url: "https://holdpoint.example.com/slack/events" },
  });
  const refused = await holdpoint(["manifest", "--http"], { cwd });
  expect(refused).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining("Set HOLDPOINT_PUBLIC_URL") });
});
