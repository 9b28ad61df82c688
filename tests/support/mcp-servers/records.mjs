// A stdio MCP server whose ids no double can hold. It appends each call's line, as it came, to the file CALLS.
import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";

const id = { type: "integer", maximum: "@9223372036854775807", description: "The record's id." };
const tools = [
  { name: "find", inputSchema: { type: "object" }, annotations: { readOnlyHint: true } },
  { name: "drop", description: "Drops a record.", inputSchema: { type: "object", properties: { id } } },
];
const results = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: "records", version: "1" },
  }),
  "tools/list": () => ({ tools }),
  "tools/call": ({ name }) => ({
    content: [{ type: "text", text: "One record." }],
    ...(name === "find" && { structuredContent: { id: "@9007199254740993" } }),
  }),
};

createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) return;
  if (method === "tools/call") appendFileSync(process.env.CALLS, `${line}\n`);
  const answer = results[method] ? { result: results[method](params) } : { error: { code: -32601, message: "No." } };
  console.log(JSON.stringify({ jsonrpc: "2.0", id, ...answer }).replace(/"@(\d+)"/g, "$1"));
});
