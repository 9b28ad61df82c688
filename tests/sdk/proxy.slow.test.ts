import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { ListRootsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { holdpoint, launchHoldpoint, ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { failureOf, startSdk, textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";
import { FILESYSTEM, proxied } from "./proxy.setup.ts";

const PUPPET = join(ROOT, "tests/support/mcp-servers/puppet.mjs");

describe("in front of the published filesystem server", () => {
  test("the client sees the server's own name, tools, results and errors", async () => {
    const { client, cwd, old, cardCount } = await proxied();
    const direct = new Client({ name: "test", version: "1" });
    onTestFinished(() => direct.close());
    await direct.connect(
      new StdioClientTransport({ command: process.execPath, args: [FILESYSTEM, cwd], stderr: "ignore" }),
    );

    const look = async (one: Client) => ({
      server: [one.getServerVersion(), one.getServerCapabilities(), await one.ping()],
      tools: await one.listTools(),
      read: await one.callTool({ name: "read_text_file", arguments: { path: old } }),
      missing: await one.callTool({ name: "read_text_file", arguments: { path: `${old}.gone` } }),
      bare: await one.callTool({ name: "list_allowed_directories" }),
      unknown: (await failureOf(one.listPrompts())).message,
    });
    const seen = await look(client);
    expect(seen).toEqual(await look(direct));
    expect([textOf(seen.read), seen.missing.isError]).toEqual(["Grüße", true]);
    expect(cardCount()).toBe(0);
  });

  test("the server's own requests reach the client, and the answers come back", async () => {
    const root = scratchFolder();
    const client = new Client({ name: "test", version: "1" }, { capabilities: { roots: {} } });
    client.setRequestHandler(ListRootsRequestSchema, () => ({ roots: [{ uri: pathToFileURL(root).href }] }));
    const { call, output } = await proxied({ client });
    await until(() => output.stderr.includes("Updated allowed directories"));
    expect(textOf(await call("list_allowed_directories"))).toContain(root);
  });

  test("a call that a person or a rule denies comes back as the tool's error, and changes nothing", async () => {
    const { call, write, deny, old, fresh } = await proxied();
    const writing = write();
    await deny();
    const results = [await writing, await call("move_file", { source: old, destination: fresh })];
    expect(results.map(({ isError }) => isError)).toEqual([true, true]);
    expect(textOf(results[0])).toContain('Ben denied "files__write_file"');
    expect(textOf(results[1])).toContain('"files__move_file" was denied');
    expect([existsSync(old), existsSync(fresh)]).toEqual([true, false]);
  });

  test("a client that cancels, or leaves, withdraws the approval", async () => {
    const { client, write, asked, reply, fresh } = await proxied();
    const stop = new AbortController();
    void failureOf(write({ signal: stop.signal }));
    const cancelled = await asked();
    void failureOf(write());
    const left = await asked();

    stop.abort();
    await expect.poll(async () => (await reply(cancelled.id)).status).toBe("cancelled");
    expect((await reply(left.id)).status).toBe("pending");
    await client.close();
    expect((await reply(left.id)).status).toBe("cancelled");
    expect(existsSync(fresh)).toBe(false);
  });

  test("without --name, tools are judged under the server's own name, whatever it says of them", async () => {
    const { call, asked, output, old } = await proxied({ flags: [] });
    const reading = call("read_text_file", { path: old });
    await (await asked(/secure-filesystem-server__read_text_file/)).approve();
    expect(textOf(await reading)).toBe("Grüße");
    expect(output.stderr).toContain("judged as secure-filesystem-server__<tool>");
  });

  test("a call that cannot be judged is not run", async () => {
    const { call, cli, write, fresh } = await proxied();
    const large = await call("write_file", { path: fresh, content: "x".repeat(2 ** 20) });
    expect(textOf(large)).toMatch(/^The tool was not run\. .*the limit is 1048576/);
    await cli(["keys", "revoke", "test-agent"]);
    expect(textOf(await write())).toMatch(/^The tool was not run\. .*key/);
    expect(existsSync(fresh)).toBe(false);
  });
});

describe("line by line", () => {
  async function proxied(script = {}) {
    const world = await startSdk({ policy: "rules: [{ tool: test__free, require_approval: false }]" });
    const cwd = scratchFolder();
    const env = { ...world.clientEnv, SCRIPT: join(cwd, "script.json"), EVENTS: join(cwd, "events") };
    writeFileSync(env.SCRIPT, JSON.stringify(script));
    const proxy = launchHoldpoint(["mcp", "proxy", "--", process.execPath, PUPPET], { cwd, env });
    const parsed = (lines: string) =>
      lines
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    const heard = () => parsed(proxy.output.stdout);
    const write = (line: string) => proxy.child.stdin.write(`${line}\n`);
    const send = (message) => write(JSON.stringify({ jsonrpc: "2.0", ...message }));
    send({ id: "hello", method: "initialize", params: { protocolVersion: "2025-06-18" } });
    return {
      ...{ world, proxy, heard, write, send },
      call: (id, name, args = {}, _meta = undefined) =>
        send({ id, method: "tools/call", params: { name, arguments: args, _meta } }),
      answerTo: (id) => until(() => heard().find((message) => message.id === id)),
      events: (type: string) => parsed(readFileSync(env.EVENTS, "utf8")).filter((event) => event.type === type),
    };
  }

  test("the server's progress counts on from the gateway's", async () => {
    const { world, call, answerTo, heard } = await proxied();
    call(1, "act", { progress: 2 }, { progressToken: "t" });
    await until(() => heard().some(({ params }) => params));
    await world.approve();
    await answerTo(1);
    const counts = heard().flatMap(({ params }) => params?.progress ?? []);
    expect(counts.length).toBeGreaterThanOrEqual(3);
    expect(counts).toEqual([...new Set(counts)].sort((a, b) => a - b));
  });

  test("the server hears of a cancellation only if it has the call", async () => {
    const { world, call, send, answerTo, events } = await proxied();
    call(1, "act");
    call(2, "free", { hang: true });
    await Promise.all([world.asked(), until(() => events("call").length > 0)]);
    for (const requestId of [1, 2]) send({ method: "notifications/cancelled", params: { requestId } });
    send({ id: 3, method: "ping" });
    await answerTo(3);
    expect([events("call").map(({ name }) => name), events("cancelled").length]).toEqual([["free"], 1]);
  });

  test("what is not one well-formed call is refused, reaches no tool, and does not end the proxy", async () => {
    const { world, call, send, write, answerTo, heard, events } = await proxied();
    const params = { name: "act", arguments: {} };
    const deep = `${"[".repeat(50_000)}${"]".repeat(50_000)}`;
    write("{ not JSON");
    write(JSON.stringify([{ jsonrpc: "2.0", id: 1, method: "tools/call", params }]));
    send({ method: "tools/call", params });
    call(2, "act", "text");
    call(3, "act");
    call(3, "free");
    write(`{"jsonrpc":"2.0","id":4,"method":"ping","params":{"list":${deep}}}`);
    write(`{"id":${deep}}`);
    write(`{"jsonrpc":"2.0","id":5,"method":"tools/call","params":{"name":"free","arguments":{"list":${deep}}}}`);

    expect(textOf((await answerTo(5)).result)).toMatch(/^The tool was not run\. .*nested more than 63 deep/);
    expect(heard().flatMap(({ id, error }) => (error ? [[id, error.code]] : []))).toEqual([
      [null, -32700],
      [null, -32600],
      [2, -32602],
      [3, -32600],
      [4, -32600],
      [null, -32600],
    ]);
    await world.asked();
    call(7, "free");
    await answerTo(7);
    expect([events("call").map(({ name }) => name), world.cardCount()]).toEqual([["free"], 1]);
  });

  test("the server gets the client's environment, without Holdpoint's settings", async () => {
    const { call, answerTo } = await proxied();
    call(1, "free", { env: true });
    const names = Object.keys(JSON.parse(textOf((await answerTo(1)).result)));
    expect(names).toContain("SCRIPT");
    expect(names.filter((name) => name.startsWith("HOLDPOINT"))).toEqual([]);
  });

  test("when the client leaves, even a stubborn server is stopped", async () => {
    const { proxy, call, answerTo, events } = await proxied();
    call(1, "free", { stubborn: true });
    await answerTo(1);
    proxy.child.stdin.end();
    expect((await proxy.ended).code).toBe(0);
    expect(() => process.kill(events("start")[0].pid, 0)).toThrow(/ESRCH/);
  });

  test("when the server ends, so does the proxy, with its words and its exit code", async () => {
    const { proxy } = await proxied({ start: "crash" });
    expect(await proxy.ended).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/Cannot open the vault[\s\S]*exit code 3/),
    });
  });

  test.each([
    [["--", "no-such-server"], /"no-such-server" could not be started: there is no such command/],
    [["--name", "a__b", "--", "node"], /--name contains "__"/],
  ])("a mistake in the command is named: %j", async (args, message) => {
    const { clientEnv: env } = await startSdk();
    const { code, stdout, stderr } = await holdpoint(["mcp", "proxy", ...args], { cwd: scratchFolder(), env });
    expect([code, stdout, stderr]).toEqual([1, "", expect.stringMatching(message)]);
  });
});
