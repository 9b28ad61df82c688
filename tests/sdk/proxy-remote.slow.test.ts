import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { RemoteServer } from "../../src/sdk/mcp/remote-server.ts";
import { parseJson } from "../../src/shared/base/json.ts";
import { holdpoint } from "../support/cli.ts";
import { startHttpServer } from "../support/mcp-servers/http.mjs";
import { startModernHttpServer } from "../support/mcp-servers/modern.mjs";
import { scratchFolder } from "../support/scratch.ts";
import { failureOf, startSdk, textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";
import { CLIENTS } from "./mcp-clients.setup.ts";

const policy = 'rules: [{ tool: "*__act", require_approval: false }]';
const TOKEN = "tok-5ecret-5ecret";
const authorization = `Authorization: Bearer \${TOKEN}`;

/** An HTTP proxy that joins every tunnel to one port on loopback. */
async function startTunnelProxy(port: number) {
  const tunnels: string[] = [];
  const server = createServer().on("connect", ({ url }, socket) => {
    tunnels.push(url);
    const upstream = connect(port, "127.0.0.1");
    for (const end of [socket, upstream]) end.on("error", () => {});
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.pipe(upstream).pipe(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, tunnels };
}

test("a 1.x server gets the headers through an HTTP proxy, and no call twice, whatever breaks", async () => {
  const [{ clientEnv }, server] = [await startSdk({ policy }), await startHttpServer({ resumable: true })];
  onTestFinished(server.stop);
  const proxy = await startTunnelProxy(server.port);
  const { call, output } = await CLIENTS["1.x"](
    ["mcp", "proxy", "--url", server.url, "--header", authorization, "--header", "X-Team: a:b"],
    { cwd: scratchFolder(), env: { ...clientEnv, TOKEN, HTTP_PROXY: proxy.url } },
  );
  expect(textOf(await call("act"))).toBe("done");
  for (const headers of server.headers)
    expect(headers).toMatchObject({ authorization: `Bearer ${TOKEN}`, "x-team": "a:b" });
  expect(proxy.tunnels).toContain(`127.0.0.1:${server.port}`);

  server.sessions.clear();
  expect(textOf(await call("act"))).toBe("done");
  expect([server.sessions.size, server.calls.length]).toEqual([1, 2]);

  const echo = JSON.stringify({ jsonrpc: "2.0", id: null, error: { code: -32000, message: `Bad token ${TOKEN}` } });
  const stream = { "content-type": "text/event-stream" };
  for (const [breakIt, told] of [
    [(response) => response.destroy(), /gave no usable answer.*was not sent again, and may have run/],
    [(response) => response.writeHead(200, stream).end(), /hung up before it answered/],
    [(response) => response.writeHead(502).end(TOKEN), /HTTP 502/],
    [(response) => response.writeHead(404).end(), /HTTP 404/],
    [(response) => response.writeHead(401).end(echo), /refused access \(HTTP 401\)\. Check the proxy's --header/],
    [(response) => response.writeHead(400).end(echo), /Bad token \[hidden\]$/],
  ]) {
    let sent = 0;
    server.intercept = ({ method }, response) => method === "tools/call" && ++sent && breakIt(response);
    const { message } = await failureOf(call("act"));
    expect([message, sent]).toEqual([expect.stringMatching(told), 1]);
    expect(message + output.stderr).not.toContain(TOKEN);
  }
});

test.each([
  ["1.x", "legacy", startModernHttpServer],
  ["2.x", "modern", startModernHttpServer],
  ["2.x", "legacy", () => startHttpServer({ plainJson: true })],
])("a client of %s reaches a remote server in the %s era", async (version, era, start) => {
  const [{ clientEnv: env }, server] = [await startSdk({ policy }), await start()];
  onTestFinished(server.stop);
  const { client, call } = await CLIENTS[version](["mcp", "proxy", "--url", server.url], { cwd: scratchFolder(), env });
  expect(textOf(await call("act", { region: "Zürich" }))).toMatch(/^done/);
  expect(client.getProtocolEra?.() ?? "legacy").toBe(era);
  if (era === "legacy") return;

  const stop = new AbortController();
  void failureOf(
    call("act", { rounds: [{ where: { method: "roots/list" } }], hangInRound: 1 }, { signal: stop.signal }),
  );
  await until(() => server.events("call").length === 3);
  stop.abort();
  await until(() => server.events("cancelled").length === 1);
  expect(server.events("call")[0].header).toBe(`=?base64?${Buffer.from("Zürich").toString("base64")}?=`);
});

test.each([
  ["application/json", (json: string) => json],
  ["text/event-stream", (json: string) => `data: ${json.replace(",", ",\r\ndata: ")}\r\n\r\n`],
])("numbers past 2^53 stay exact in %s", async (type, frame) => {
  const request = '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"arguments":{"n":9007199254740993}}}';
  const answer = '{"jsonrpc":"2.0","id":1,"result":{"structuredContent":{"n":9007199254740995}}}';
  const seen: unknown[] = [];
  const server = new RemoteServer({
    ...{ url: new URL("http://127.0.0.1/mcp"), headers: {}, scrub: (text) => text },
    ...{ onLine: (line) => seen.push(line), say: (line) => seen.push(line) },
    fetch: async (_, { body }) => seen.push(body) && new Response(frame(answer), { headers: { "content-type": type } }),
  });
  server.send(parseJson(request));
  await until(() => seen.length > 1);
  expect(seen).toEqual([request, answer]);
});

test.for([
  [[], /write its command after --, or its address after --url/],
  [["--url", "http://127.0.0.1/mcp", "--header", "Authorization:", "Bearer", TOKEN], /Put a header in quotes/],
  [["--url", "http://127.0.0.1/mcp", "--header", TOKEN], /--header number 1 is not a header/],
  [["--url", "http://127.0.0.1/mcp", "--header", authorization], /--header Authorization uses TOKEN, which is not set/],
  [["--url", `http://me:${TOKEN}@127.0.0.1/mcp`], /--url holds a name or password/],
])("a mistake in the command is named, and no secret with it: %#", async ([args, told]) => {
  const env = { HOLDPOINT_API_KEY: "hp_unused" };
  const { code, stderr } = await holdpoint(["mcp", "proxy", ...args], { cwd: scratchFolder(), env });
  expect([code, stderr]).toEqual([1, expect.stringMatching(told)]);
  expect(stderr).not.toContain(TOKEN);
});
