// An MCP server whose tools add a line to the file "executions" in a folder each time that they run.
// While that folder has a file named "die", a call kills the server, and while it has "hang", a call never returns.
import { appendFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";

const [folder] = process.argv.slice(2);
const TOOLS = ["apply", "quorum", "coded", "signed", "reviewed", "brief", "urgent", "escalated", "auto"];
const properties = { change: { type: "string" }, note: { type: "string" }, iban: { type: "string" } };
const inputSchema = { type: "object", properties, required: ["change"] };

const methods = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: "ops", version: "1" },
  }),
  "tools/list": () => ({ tools: TOOLS.map((name) => ({ name, inputSchema })) }),
  "tools/call"({ arguments: args }) {
    appendFileSync(join(folder, "executions"), `${JSON.stringify(args)}\n`);
    if (existsSync(join(folder, "die"))) process.exit(1);
    if (existsSync(join(folder, "hang"))) return new Promise(() => {});
    return { content: [{ type: "text", text: `Applied ${args.change}.` }] };
  },
};

createInterface({ input: process.stdin })
  .on("line", async (line) => {
    const { id, method, params } = JSON.parse(line);
    if (id === undefined) return;
    const result = (await methods[method]?.(params)) ?? {};
    process.stdout.write(`${JSON.stringify({ jsonrpc: "2.0", id, result })}\n`);
  })
  .on("close", () => process.exit(0));
