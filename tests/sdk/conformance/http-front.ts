import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createInterface } from "node:readline";
import { getRequestListener } from "@hono/node-server";
import {
  classifyInboundRequest,
  hostHeaderValidationResponse,
  localhostAllowedHostnames,
  PROTOCOL_VERSION_META_KEY,
  SUBSCRIPTION_ID_META_KEY,
  WebStandardStreamableHTTPServerTransport,
} from "@modelcontextprotocol/server";
import { onTestFinished } from "vitest";
import type { Launched } from "../../support/cli.ts";

const ERROR_STATUSES = { "-32601": 404, "-32021": 400, "-32022": 400 };

/**
 * The suite speaks only HTTP, and the proxy only standard input and output. This carries messages between the two. What
 * is about HTTP alone, such as headers and statuses, is done here, mostly by the SDK, and says nothing of the proxy.
 */
export async function startHttpFront(start: () => Launched) {
  const connect = (onMessage) => {
    const { child } = start();
    createInterface({ input: child.stdout }).on("line", (line) => onMessage(JSON.parse(line)));
    return { send: (message) => child.stdin.write(`${JSON.stringify(message)}\n`), end: () => child.stdin.end() };
  };

  const sessions = new Map<string, WebStandardStreamableHTTPServerTransport>();
  /** Before 2026-07-28, each session has a process of its own. */
  function openSession() {
    const transport = new WebStandardStreamableHTTPServerTransport({
      sessionIdGenerator: randomUUID,
      onsessioninitialized: (id) => void sessions.set(id, transport),
    });
    let call: number | undefined;
    const proxy = connect((message) => {
      void transport.send(message, { relatedRequestId: message.method && call }).catch(() => {});
    });
    transport.onmessage = (message) => {
      if (message.method === "tools/call") call = message.id;
      proxy.send(message);
    };
    transport.onclose = proxy.end;
    return transport;
  }

  const streams = new Map<string, { progressToken: unknown; write(message): void }>();
  const processes = new Map<string, ReturnType<typeof connect>>();
  /** From 2026-07-28, one process serves all requests of a revision, so each gets an id of its own. */
  function relay(request) {
    const revision = request.params._meta[PROTOCOL_VERSION_META_KEY];
    const shared =
      processes.get(revision) ??
      connect((message) => {
        const { _meta, progressToken } = message.params ?? {};
        const named = streams.get(message.id ?? _meta?.[SUBSCRIPTION_ID_META_KEY]);
        for (const stream of named ? [named] : streams.values())
          if (named || stream.progressToken === progressToken) stream.write(message);
      });
    processes.set(revision, shared);
    const id = randomUUID();
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    writer.closed.catch(() => {
      if (streams.delete(id))
        shared.send({ jsonrpc: "2.0", method: "notifications/cancelled", params: { requestId: id } });
    });
    return new Promise<Response>((respond) => {
      let isStream = false;
      const write = (message) => {
        const text = JSON.stringify(message).replaceAll(`"${id}"`, JSON.stringify(request.id));
        if (message.id) streams.delete(id);
        if (message.id && !isStream) {
          const status = ERROR_STATUSES[message.error?.code] ?? 200;
          return respond(new Response(text, { status, headers: { "content-type": "application/json" } }));
        }
        if (!isStream) respond(new Response(readable, { headers: { "content-type": "text/event-stream" } }));
        isStream = true;
        writer.write(Buffer.from(`data: ${text}\n\n`)).catch(() => {});
        if (message.id) writer.close().catch(() => {});
      };
      streams.set(id, { progressToken: request.params?._meta?.progressToken, write });
      shared.send({ ...request, id });
    });
  }

  async function serve(request: Request) {
    const refusal = hostHeaderValidationResponse(request, localhostAllowedHostnames());
    if (refusal) return refusal;
    const header = (name: string) => request.headers.get(name) ?? undefined;
    const body = request.method === "POST" ? await request.json() : undefined;
    const route = classifyInboundRequest({
      ...{ httpMethod: request.method, body, protocolVersionHeader: header("mcp-protocol-version") },
      ...{ mcpMethodHeader: header("mcp-method"), mcpNameHeader: header("mcp-name") },
    });
    const fail = (status: number, error: object) => Response.json({ jsonrpc: "2.0", id: body?.id, error }, { status });
    if (route.kind === "reject")
      return fail(route.httpStatus, { code: route.code, message: route.message, data: route.data });
    if (route.kind === "modern") return relay(body);
    const session = body?.method === "initialize" ? openSession() : sessions.get(header("mcp-session-id"));
    return session?.handleRequest(request, { parsedBody: body }) ?? fail(404, { code: -32001, message: "No session." });
  }

  const server = createServer(getRequestListener(serve, { overrideGlobalObjects: false }));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/mcp`;
}
