// A streamable HTTP MCP server on loopback, built on the SDK, that can fail in the ways that networks and proxies do.
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { InMemoryEventStore } from "@modelcontextprotocol/sdk/examples/shared/inMemoryEventStore.js";
import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { text } from "./rpc.mjs";

export async function startHttpServer({
  plainJson = false,
  stateless = false,
  resumable = false,
  forgotten = 404,
  /** Gives one session's own `list` and `call`, in place of the usual tools. */
  toolsOfSession = undefined,
} = {}) {
  const sessions = new Map();
  const held = [];
  const state = {
    tools: ["act"],
    /** The parameters of each call that ran. */
    calls: [],
    headers: [],
    /** `(message, response) => true` to answer a request in the server's place. */
    intercept: undefined,
    sessions,
    release: () => held.splice(0).map((resolve) => resolve()),
    dropConnections: () => http.closeAllConnections(),
    connections: () => new Promise((resolve) => http.getConnections((_, count) => resolve(count))),
    listen: (port) => new Promise((resolve) => http.listen(port, "127.0.0.1", resolve)),
    stop: () => new Promise((resolve) => http.close(resolve).closeAllConnections()),
  };

  async function open() {
    const server = new Server({ name: "test", version: "1" }, { capabilities: { tools: {} } });
    server.setRequestHandler(ListToolsRequestSchema, () => ({
      tools: state.tools.map((name) => ({ name, inputSchema: { type: "object" } })),
    }));
    server.setRequestHandler(CallToolRequestSchema, async ({ params }, { closeSSEStream }) => {
      state.calls.push(params);
      if (params.arguments.hangUp) closeSSEStream();
      if (params.arguments.hold) await new Promise((resolve) => held.push(resolve));
      return text("done");
    });
    const own = toolsOfSession?.();
    if (own) {
      server.setRequestHandler(ListToolsRequestSchema, own.list);
      server.setRequestHandler(CallToolRequestSchema, ({ params }) => own.call(params));
    }
    const transport = new StreamableHTTPServerTransport({
      sessionIdGenerator: stateless ? undefined : randomUUID,
      enableJsonResponse: plainJson,
      ...(resumable && { eventStore: new InMemoryEventStore(), retryInterval: 20 }),
      onsessioninitialized: (id) => sessions.set(id, transport),
      onsessionclosed: (id) => sessions.delete(id),
    });
    await server.connect(transport);
    return transport;
  }

  const http = createServer(async (request, response) => {
    const message = request.method === "POST" ? await json(request).catch(() => undefined) : undefined;
    state.headers.push(request.headers);
    if (state.intercept?.(message ?? {}, response)) return;
    const id = request.headers["mcp-session-id"];
    const transport = id ? sessions.get(id) : await open();
    if (transport) await transport.handleRequest(request, response, message);
    else response.writeHead(forgotten).end("No such session");
  });
  await state.listen(0);
  state.port = http.address().port;
  state.url = `http://127.0.0.1:${state.port}/mcp`;
  return state;
}
