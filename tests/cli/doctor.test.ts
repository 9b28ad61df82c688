import { describe, expect, onTestFinished, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { startRedisServer } from "../support/redis.ts";
import { freePort } from "../support/scratch.ts";
import { createWorld } from "../support/world.ts";

async function worldOn(settings, options) {
  const redis = await startRedisServer(settings);
  onTestFinished(redis.stop);
  return createWorld({ model: true, ...options, env: { REDIS_URL: redis.url, ...options.env } });
}

const failuresIn = (stdout: string) => stdout.split("\n").filter((line) => line.includes("✗"));
const bank = {
  command: process.execPath,
  args: [new URL("../support/mcp-servers/ledger.mjs", import.meta.url).pathname],
  env: { LEDGER_FILE: "ledger" },
};

describe.skipIf(lacks("redis-server"))("doctor [needs redis-server]", () => {
  test("passes a sound set-up, and posts nothing", async () => {
    const policy = `rules: [{ tool: delete_file, approvers: ["@finance-leads", ana@example.com], channel: C0APPROVALS }]`;
    const world = await worldOn({ appendfsync: "always" }, { policy, mcpServers: { bank } });
    await world.start("worker");
    world.model.script({ calls: [{ tool: "ping", args: {} }] });
    const { code, stdout } = await world.cli(["doctor"]);
    expect(stdout).toContain("0 failures, 0 warnings.");
    for (const said of [
      "It evicts nothing",
      "every scope",
      "is in #approvals",
      "calls tools",
      "bank has",
      "Everyone whom",
    ])
      expect(stdout).toContain(said);
    expect(stdout).toMatch(/may\s+keep\s+state.*"shared"/s);
    expect(code).toBe(0);
    expect(world.slack.messages()).toEqual([]);
  });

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
    expect(stdout).not.toContain("hunter2");
    expect(code).toBe(1);
  });
});
