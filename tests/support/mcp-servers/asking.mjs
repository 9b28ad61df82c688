// A stdio server built on version 1 of the SDK. It makes each of a call's `requests` on the open connection, and answers
// with what it was told.
import { appendFileSync } from "node:fs";
import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { CallToolRequestSchema, ListToolsRequestSchema, ResultSchema } from "@modelcontextprotocol/sdk/types.js";
import { text } from "./rpc.mjs";

const record = (event) => appendFileSync(process.env.EVENTS, `${JSON.stringify(event)}\n`);
const server = new Server({ name: "asking", version: "1" }, { capabilities: { tools: {} } });
server.setRequestHandler(ListToolsRequestSchema, () => ({
  tools: [{ name: "act", inputSchema: { type: "object" }, annotations: { readOnlyHint: true } }],
}));
server.setRequestHandler(CallToolRequestSchema, async ({ params: { arguments: args } }, { sendRequest }) => {
  record({ type: "call" });
  const responses = [];
  for (const request of args.requests) {
    const response = await sendRequest(request, ResultSchema, { timeout: args.waitMs }).catch(({ message }) => message);
    record({ type: "response", response });
    console.error(JSON.stringify(response));
    responses.push(response);
  }
  return text(`done ${JSON.stringify(responses)}`);
});
await server.connect(new StdioServerTransport());
