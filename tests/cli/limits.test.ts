import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/cli/settings/config.ts";
import { parseArguments } from "../../src/shared/rules/calls/parse-arguments.ts";
import { scratchFolder } from "../support/scratch.ts";

test("a call's arguments may have 8,000,000 characters, and no more", () => {
  const ofLength = (length: number) => `{"a":"${"x".repeat(length - 8)}"}`;
  expect(Object.keys(parseArguments(ofLength(8_000_000)))).toEqual(["args"]);
  expect(parseArguments(ofLength(8_000_001))).toMatchObject({
    reason: expect.stringMatching(/limit is 8000000. Split/),
  });
});

test.each([
  [".env", "PORT=1"],
  ["policy.yaml", "rules: []"],
  ["mcp.json", '{ "mcpServers": {} }'],
])("%s may have 1 MB, and no more", (name, text) => {
  const cwd = scratchFolder();
  const env = { "policy.yaml": { HOLDPOINT_POLICY: name }, "mcp.json": { HOLDPOINT_MCP_CONFIG: name } }[name] ?? {};
  writeFileSync(join(cwd, name), text.padEnd(2 ** 20, " "));
  expect(() => loadConfig({ cwd, env }, { worker: true })).not.toThrow();
  writeFileSync(join(cwd, name), text.padEnd(2 ** 20 + 1, " "));
  expect(() => loadConfig({ cwd, env }, { worker: true })).toThrow(`${name}: this file may have at most 1 MB`);
});
