// An MCP server with 1,000 tools: ten actions on each of a hundred things.
import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";

const ACTIONS = "get list create update delete archive export copy merge refund".split(" ");
const THINGS = [...Array.from({ length: 99 }, (_, n) => `thing${n}`), "invoice"];
const tools = THINGS.flatMap((thing) =>
  ACTIONS.map((action) => ({
    name: `${action}_${thing}`,
    description: `Use it to ${action} one ${thing}.`,
    inputSchema: { type: "object", properties: { id: { type: "integer" } } },
  })),
);

const server = new Server({ name: "many", version: "1.0.0" }, { capabilities: { tools: {} } });
server.setRequestHandler(ListToolsRequestSchema, () => ({ tools }));
server.setRequestHandler(CallToolRequestSchema, ({ params }) => ({
  content: [{ type: "text", text: `${params.name} ${JSON.stringify(params.arguments)}` }],
}));
await server.connect(new StdioServerTransport());
