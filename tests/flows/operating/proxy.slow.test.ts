import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { expect, it, onTestFinished, vi } from "vitest";
import { call, createAgent, DONE, turn } from "../../support/agent.ts";
import { startHttpServer } from "../../support/mcp-servers/http.mjs";
import { lacks } from "../../support/needs.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { until } from "../../support/world.ts";
import { withModel } from "../../worker/planners/with-model.ts";

async function listen(server) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** Joins a socket to a port on loopback. */
function relay(socket, port) {
  const upstream = connect(port, "127.0.0.1");
  for (const end of [socket, upstream])
    end.on("error", () => {}).on("close", () => [socket, upstream].map((each) => each.destroy()));
  socket.pipe(upstream).pipe(socket);
}

/** A proxy that wants a password, and finds every name on loopback. `sent` has all that went into each tunnel. */
async function startProxy() {
  const tunnels = [];
  const server = createServer().on("connect", ({ url, headers }, socket) => {
    if (headers["proxy-authorization"] !== `Basic ${btoa("me:p@ss")}`) return socket.end("HTTP/1.1 407 No\r\n\r\n");
    const tunnel = { to: url, sent: "" };
    tunnels.push(tunnel);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    relay(socket, Number(url.split(":").at(-1)));
    socket.on("data", (data) => (tunnel.sent += data));
  });
  return { url: `http://me:p%40ss@127.0.0.1:${await listen(server)}`, tunnels };
}

it.skipIf(lacks("openssl"))(
  "reaches Slack, the model over TLS and an MCP server through the proxy that .env names [needs openssl]",
  async () => {
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(scratchFolder(), name));
    const subject = "-subj /CN=localhost -addext subjectAltName=DNS:localhost";
    const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 ${subject}`;
    execFileSync("openssl", [...options.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
    const [proxy, mcp] = [await startProxy(), await startHttpServer()];
    onTestFinished(mcp.stop);
    const agent = await createAgent({ slack: "socket", mcpServers: { crm: { url: mcp.url } } });
    const pems = { key: readFileSync(key), cert: readFileSync(cert) };
    const port = await listen(createTlsServer(pems, (socket) => relay(socket, Number(new URL(agent.model.url).port))));
    writeFileSync(join(agent.folder, ".env"), `HTTPS_PROXY=${proxy.url}\nhttp_proxy=${proxy.url}\n`);
    await agent.spawn("start", { OPENAI_BASE_URL: `https://localhost:${port}/v1`, NODE_EXTRA_CA_CERTS: cert });

    const { runId, approval } = await agent.waiting(turn(call("crm__act")), DONE);
    await agent.approve(approval);
    expect(await until(async () => (await agent.steps(runId, "end"))[0], "the end")).toMatchObject({
      answer: DONE.content,
    });
    const sent = proxy.tunnels.map((tunnel) => tunnel.sent).join("\n");
    for (const words of [
      /auth\.test/,
      /apps\.connections\.open/,
      /upgrade: websocket/i,
      /tools\/list/,
      /tools\/call/,
    ]) {
      expect(sent).toMatch(words);
    }
    expect(proxy.tunnels.map(({ to }) => to)).toContain(`localhost:${port}`);
    expect(sent).not.toContain(agent.model.apiKey);
  },
);

it("says that the proxy refused, and passes it by for a host in NO_PROXY", async () => {
  vi.stubEnv("http_proxy", (await startProxy()).url.replace("p%40ss", "wrong"));
  const { model, plan } = await withModel();
  await expect(plan()).rejects.toThrow(/the proxy answered HTTP 407.*HTTPS_PROXY/);
  vi.stubEnv("no_proxy", "127.0.0.1");
  model.script(DONE);
  expect((await plan()).content).toBe(DONE.content);
});
