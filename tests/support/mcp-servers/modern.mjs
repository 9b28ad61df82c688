// A server built on version 2 of the SDK, over stdio or HTTP. It speaks revision 2026-07-28, and the older ones unless
// `legacy` is "reject". A call's `rounds` are the input requests that it makes, in order, before it does its work.
import { appendFileSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { getRequestListener } from "@hono/node-server";
import { createMcpHandler, Server } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { text } from "./rpc.mjs";

const inputSchema = { type: "object", properties: { region: { type: "string", "x-mcp-header": "Region" } } };

function build(era, record, tools) {
  const server = new Server({ name: "modern", version: "1" }, { capabilities: { tools: { listChanged: true } } });
  server.setRequestHandler("tools/list", () => ({
    tools: tools.map((name) => ({
      name,
      description: tools.description,
      inputSchema,
      annotations: { readOnlyHint: true },
    })),
  }));
  server.setRequestHandler("tools/call", async ({ params }, { mcpReq, http }) => {
    const { rounds = [], hangInRound, add } = params.arguments;
    const round = Number(mcpReq.requestState() ?? 0);
    const header = http?.req?.headers.get("mcp-param-region") ?? undefined;
    const key = params._meta?.["holdpoint/idempotency_key"];
    record({ type: "call", era, round, args: params.arguments, responses: mcpReq.inputResponses, key, header });
    if (add && tools.push(add)) await server.sendToolListChanged();
    if (round === hangInRound) {
      await new Promise((resolve) => mcpReq.signal.addEventListener("abort", resolve));
      record({ type: "cancelled" });
    }
    if (rounds === "endless") return { resultType: "input_required", requestState: "0" };
    if (round < rounds.length)
      return { resultType: "input_required", inputRequests: rounds[round], requestState: `${round + 1}` };
    return text(`done ${JSON.stringify(mcpReq.inputResponses ?? {})}`);
  });
  return server;
}

export async function startModernHttpServer(options = {}) {
  const [log, tools] = [[], ["act"]];
  const handler = createMcpHandler(({ era }) => build(era, (event) => log.push(event), tools), options);
  const http = createServer(getRequestListener(handler.fetch, { overrideGlobalObjects: false }));
  await new Promise((resolve) => http.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${http.address().port}/mcp`,
    events: (type) => log.filter((event) => event.type === type),
    addTool: (name) => tools.push(name) && handler.notify.toolsChanged(),
    describeTools: (description) => Object.assign(tools, { description }),
    stop: () => new Promise((resolve) => http.close(resolve).closeAllConnections()),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { EVENTS, LEGACY, START_MS } = process.env;
  const record = (event) => appendFileSync(EVENTS, `${JSON.stringify({ pid: process.pid, ...event })}\n`);
  const tools = ["act"];
  record({ type: "start" });
  await sleep(Number(START_MS ?? 0));
  serveStdio(({ era }) => build(era, record, tools), { legacy: LEGACY });
}
