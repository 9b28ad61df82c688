import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { QUORUM } from "./plan.ts";

/** The tools of `tool-server.mjs` over streamable HTTP, with the same log. It is reached by a name, which can be slow. */
export async function startHttpToolServer(log: string) {
  const inputSchema = { type: "object", properties: { change: { type: "string" } }, required: ["change"] };
  const methods = {
    initialize: ({ protocolVersion }) => ({
      protocolVersion,
      capabilities: { tools: {} },
      serverInfo: { name: "remote", version: "1" },
    }),
    "tools/list": () => ({ tools: Object.keys(QUORUM).map((name) => ({ name, inputSchema })) }),
    "tools/call"({ name, arguments: { change } }) {
      appendFileSync(log, `${JSON.stringify({ tool: name, change, at: Date.now(), remote: true })}\n`);
      return { content: [{ type: "text", text: `Applied ${change}.` }] };
    },
  };
  const server = createServer(async (request, response) => {
    if (request.method !== "POST") return void response.writeHead(405).end();
    const { id, method, params } = Object(await json(request).catch(() => undefined));
    if (id === undefined) return void response.writeHead(202).end();
    const reply = { jsonrpc: "2.0", id, result: methods[method]?.(params) ?? {} };
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(reply));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://localhost:${(server.address() as AddressInfo).port}/mcp`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}
