import { describe, expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { freePort, scratchFolder } from "../support/scratch.ts";
import { onlyNode } from "../support/terminal.ts";
import { createWorld } from "../support/world.ts";
import { worldOn } from "./doctor.setup.ts";

const failuresIn = (stdout: string) => stdout.split("\n").filter((line) => line.includes("✗"));

describe.skipIf(lacks("redis-server"))("doctor [needs redis-server]", () => {
  test("names every fault at once, each with its remedy", async () => {
    const policy = `rules:
      - { tool: delete_file, approvers: [nobody@example.com, "@no-group"], channel: C0NOBOT }
      - { tool: write_file, channel: C0SECRET }`;
    const world = await worldOn(
      { appendonly: "no", "maxmemory-policy": "allkeys-lru" },
      { policy, mcpServers: { broken: { command: "no-such-program" } }, env: { OPENAI_API_KEY: "sk-not-the-key" } },
    );
    world.slack.options.scopes = world.slack.options.scopes.filter((scope) => scope !== "im:write");
    const { code, stdout, stderr } = await world.cli(["doctor"], {
      env: { HOLDPOINT_SECRET: "not the secret of the others" },
    });
    world.model.rejections.length = 0;
    expect(failuresIn(stdout)).toEqual(
      [
        /allkeys-lru.*Set it to noeviction/,
        /no append-only file.*Set appendonly yes/,
        /another secret.*HOLDPOINT_SECRET/,
        /lacks im:write.*reinstall/,
        /not in #no-bot.*Invite it/,
        /cannot see the channel C0SECRET.*invite the app/,
        /@no-group is not a user group.*Correct the name/,
        /nobody@example.com is not an active member.*Correct the name/,
        /OPENAI_API_KEY/,
        /no-such-program.*Check its entry/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(stdout + stderr).not.toContain("sk-not-the-key");
    expect(code).toBe(1);
  });

  test("goes on past a broken policy, a refused token and a Redis that is away", async () => {
    const world = await createWorld();
    world.setPolicy("rules: [{ tool: x, denny: true }]");
    const env = { SLACK_BOT_TOKEN: "xoxb-revoked", REDIS_URL: `redis://:hunter2@127.0.0.1:${await freePort()}` };
    const { code, stdout } = await world.cli(["doctor"], { env });
    expect(failuresIn(stdout)).toEqual(
      [
        /policy.yaml:1: unknown key/,
        /Cannot use Redis.*Check that it is running/,
        /refused SLACK_BOT_TOKEN.*Copy the/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(stdout).toContain("can be read");
    expect(stdout).toMatch(/Processes\n {2}! Not checked, until Redis can be used/);
    expect(stdout).not.toContain("hunter2");
    expect(code).toBe(1);
  });

  test("does not check a default in place of a setting that is wrong", async () => {
    const env = { REDIS_URL: "nonsense", OPENAI_BASE_URL: "nonsense", HOLDPOINT_WORKSPACE: "missing" };
    const { code, stdout } = await holdpoint(["doctor"], { cwd: scratchFolder(), env });
    for (const part of ["Redis", "Model", "Tools"])
      expect(stdout).toMatch(new RegExp(`^${part}.*\\n {2}! Not checked, until its settings are mended`, "m"));
    expect(stdout).not.toContain("✓");
    expect(code).toBe(1);
  });

  test("warns that there is no Redis to keep anything in", async () => {
    const { stdout } = await holdpoint(["doctor"], { cwd: scratchFolder(), env: onlyNode() });
    expect(stdout).toMatch(/! There is no Redis\. .*lost at exit/);
  });
});
