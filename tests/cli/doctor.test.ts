import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { worldOn } from "./doctor.setup.ts";

const bank = {
  command: process.execPath,
  args: [new URL("../support/mcp-servers/ledger.mjs", import.meta.url).pathname],
  env: { LEDGER_FILE: "ledger" },
};

describe.skipIf(lacks("redis-server"))("doctor [needs redis-server]", () => {
  test("passes a sound set-up, and posts nothing", async () => {
    const policy = `rules: [{ tool: delete_file, approvers: ["@finance-leads", ana@example.com], channel: C0APPROVALS }]`;
    const world = await worldOn({ appendfsync: "always" }, { policy, mcpServers: { bank } });
    await world.start();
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
});
