import { existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { startRedisServer } from "../support/redis.ts";
import { scratchFolder } from "../support/scratch.ts";

async function loseSecret(env = {}) {
  const cwd = scratchFolder();
  const path = join(cwd, ".holdpoint/secret");
  await holdpoint(["keys", "create", "deploys"], { cwd, env });
  renameSync(path, `${path}.lost`);
  return { cwd, path, old: readFileSync(`${path}.lost`, "utf8").trim() };
}

describe.skipIf(lacks("redis-server"))("data whose secret is missing [needs redis-server]", () => {
  test("gets no new secret from any command, and opens once its own is back", async () => {
    const { cwd, path } = await loseSecret();
    for (const command of ["keys list", "jwks", "init", "start"]) {
      const { code, stdout, stderr } = await holdpoint(command.split(" "), { cwd, env: { PORT: "0" } });
      expect({ command, code, stdout }).toEqual({ command, code: 1, stdout: "" });
      expect(stderr).toMatch(/the secret is missing\. Set HOLDPOINT_SECRET, or put .*secret back.*move .*redis away/);
      expect([path, join(cwd, ".env")].filter(existsSync)).toEqual([]);
    }
    renameSync(`${path}.lost`, path);
    expect((await holdpoint(["keys", "list"], { cwd })).stdout).toContain("deploys");
  });

  test("gets none on a shared Redis either, unless the old one is listed as a previous secret", async () => {
    const redis = await startRedisServer();
    onTestFinished(redis.stop);
    const env = { REDIS_URL: redis.url };
    const { cwd, path, old } = await loseSecret(env);
    expect((await holdpoint(["keys", "list"], { cwd, env })).stderr).toMatch(/the secret is missing.*REDIS_URL/);
    expect(existsSync(path)).toBe(false);
    const rotated = await holdpoint(["keys", "list"], { cwd, env: { ...env, HOLDPOINT_PREVIOUS_SECRETS: old } });
    expect(rotated.stdout).toContain("deploys");
    expect(existsSync(path)).toBe(true);
  });
});
