// An MCP server whose one tool writes "<folder>/begun", and answers once "<folder>/go" exists.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";

const [folder] = process.argv.slice(2);
const methods = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: "slow", version: "1" },
  }),
  "tools/list": () => ({ tools: [{ name: "migrate", inputSchema: { type: "object" } }] }),
  async "tools/call"() {
    writeFileSync(join(folder, "begun"), "begun\n", { flag: "a" });
    while (!existsSync(join(folder, "go"))) await sleep(20);
    return { content: [{ type: "text", text: "Migrated." }] };
  },
};

createInterface({ input: process.stdin })
  .on("line", async (line) => {
    const { id, method, params } = JSON.parse(line);
    if (id !== undefined)
      console.log(JSON.stringify({ jsonrpc: "2.0", id, result: (await methods[method]?.(params)) ?? {} }));
  })
  .on("close", () => process.exit());
