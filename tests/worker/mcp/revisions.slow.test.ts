import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { describe, expect, it, onTestFinished } from "vitest";
import { startHttpServer } from "../../support/mcp-servers/http.mjs";
import { startModernHttpServer } from "../../support/mcp-servers/modern.mjs";
import { scratchFolder } from "../../support/scratch.ts";
import { isRunning, modern, open, puppet } from "../../support/toolbox.ts";
import { put } from "../../support/tools.ts";

const DONE = { type: "ok", text: "done {}" };

async function overHttp(start, options = {}, config = {}) {
  const server = await start(options);
  onTestFinished(() => server.stop());
  const box = open([{ config: { name: "s", type: "http", url: server.url, headers: {}, trusted: false, ...config } }]);
  return { server, box };
}

describe("a server of revision 2026-07-28", () => {
  it.each(["serve", "reject"])("is spoken to in it over stdio, and its changes are heard (%s)", async (LEGACY) => {
    const server = modern("s", { LEGACY });
    const box = open([server], { timing: { probeMs: 30_000 } });
    expect(await box.call("s__act", { add: "more" }, { idempotencyKey: "k" })).toEqual(DONE);
    expect(server.events("call")).toMatchObject([{ era: "modern", key: "k" }]);
    await expect.poll(box.names).toContain("s__more");
    expect(server.events("start")).toHaveLength(1);
  });

  it.each(["serve", "reject"])("is spoken to in it though it starts slowly (%s)", async (LEGACY) => {
    const server = modern("s", { LEGACY, START_MS: "200" });
    expect(await open([server], { timing: { probeMs: 20 } }).call("s__act", {})).toEqual(DONE);
    expect(server.events("call")).toMatchObject([{ era: "modern" }]);
  });

  it("gets the headers that its schema asks for over HTTP, and its changes are heard", async () => {
    const { server, box } = await overHttp(startModernHttpServer, { legacy: "reject" });
    for (const region of ["eu-west", "Zürich", " a"]) expect(await box.call("s__act", { region })).toEqual(DONE);
    const headers = server.events("call").map(({ header }) => header);
    expect(headers).toEqual(["eu-west", "=?base64?WsO8cmljaA==?=", "=?base64?IGE=?="]);
    await expect.poll(() => server.addTool("more") ?? box.names()).toContain("s__more");
  });

  it("is told when a call times out, gets that call once, and is kept", async () => {
    const { server, box } = await overHttp(startModernHttpServer, {}, { timeoutMs: 1_000 });
    expect(await box.call("s__act", { hangInRound: 0 })).toMatchObject({ type: "unknown" });
    await expect.poll(() => server.events("cancelled")).toHaveLength(1);
    expect(await box.call("s__act", {})).toEqual(DONE);
    expect(server.events("call")).toHaveLength(2);
    expect(box.log()).not.toContain("stopped responding");
  });
});

describe("an older server that is asked which revisions it speaks", () => {
  it.each(["crash", "ignore", "print", "answer", "freeze"])("still works, and is asked once (%s)", async (probe) => {
    const server = puppet("s", { probe });
    const box = open([server], { timing: { probeMs: 100, stopMs: 50, ...(probe === "freeze" && { startMs: 3_000 }) } });
    expect(await box.call("s__act", {})).toMatchObject({ type: "ok" });
    const pid = server.pid();
    process.kill(pid, "SIGKILL");
    await expect.poll(() => isRunning(pid)).toBe(false);
    expect(await box.call("s__act", {})).toMatchObject({ type: "ok" });
    expect([server.events("probe").length, server.events("call").length]).toEqual([1, 2]);
  });

  it.each([
    ["a 500", (response) => response.writeHead(500).end()],
    ["a dropped connection", (response) => response.destroy()],
    ["a page", (response) => response.writeHead(200, { "content-type": "text/html" }).end("<p>Hello")],
  ])("still works over HTTP after %s", async (_, answer) => {
    const { server, box } = await overHttp(startHttpServer);
    server.intercept = ({ method }, response) => method === "server/discover" && Boolean(answer(response));
    expect(await box.call("s__act", {})).toEqual({ type: "ok", text: "done" });
  });
});

describe("the bundled server", () => {
  it("is not asked which revisions it speaks", async () => {
    const bundled = puppet("", { probe: "answer" });
    await open([], { bundled }).list();
    expect(bundled.events("probe")).toEqual([]);
  });

  it.each(["legacy", { pin: "2026-07-28" }])("serves a client of either era (%j)", async (mode) => {
    const workspace = scratchFolder();
    put(workspace, { "a.txt": "hello" });
    const settings = { workspace, databaseUrl: join(workspace, "app.db"), offLimits: [] };
    const args = [fileURLToPath(new URL("../../../dist/cli/tool-server.js", import.meta.url))];
    const env = { HOLDPOINT_TOOL_SETTINGS: JSON.stringify(settings) };
    const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } });
    onTestFinished(() => client.close());
    await client.connect(new StdioClientTransport({ command: process.execPath, args, env }));
    expect((await client.listTools()).tools.map(({ name }) => name)).toContain("read_file");
    const { content } = await client.callTool({ name: "read_file", arguments: { path: "a.txt" } });
    expect(content).toEqual([{ type: "text", text: expect.stringContaining("hello") }]);
  });
});
