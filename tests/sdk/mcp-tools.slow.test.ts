import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { KeyFile } from "../../src/sdk/mcp/key-file.ts";
import { holdpoint, launchHoldpoint } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { failureOf, startSdk, textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";
import { CLIENTS } from "./mcp-clients.setup.ts";

const COMMAND = ["mcp", "--tools"];

async function withKey() {
  const world = await startSdk();
  const env = { HOLDPOINT_URL: world.url, HOLDPOINT_API_KEY: await world.newKey("editor", ["calls"]) };
  const executions = async () => (await world.audit()).filter(({ event }) => event === "call.ended").length;
  return { ...world, executions, options: { cwd: scratchFolder(), env } };
}

test.each(["1.x", "2.x"])("a client of %s that times out neither loses a call nor doubles it", async (version) => {
  const { options, asked, approve, deny, file, cardCount, executions, url } = await withKey();
  let { client, call } = await CLIENTS[version](COMMAND, options);
  const { tools } = await client.listTools();
  expect(tools.find(({ name }) => name === "query_db").annotations).toEqual({ readOnlyHint: true });
  const write = (content, more = {}) => call("write_file", { path: "a.txt", content }, more);
  const timeOut = async (content) =>
    expect((await failureOf(write(content, { timeout: 300 }))).message).toMatch(/timed out/);

  // Again before the approval, with the keys in another order.
  await timeOut("one");
  const progress = [];
  const again = call("write_file", { content: "one", path: "a.txt" }, { onprogress: (one) => progress.push(one) });
  const card = await asked();
  expect((await until(() => progress[0])).message).toMatch(new RegExp(`^Waiting for approval: ${url}.*${card.id}`));
  await card.approve();
  expect((await again).content).toEqual([{ type: "text", text: expect.stringContaining("a.txt") }]);
  expect([file("a.txt"), cardCount()]).toEqual(["one", 1]);

  // Again after the call has run, and after a restart.
  const stop = new AbortController();
  void failureOf(write("two", { signal: stop.signal }));
  const second = await asked();
  stop.abort();
  await client.close();
  await second.approve();
  await until(async () => (await executions()) === 2);
  ({ client, call } = await CLIENTS[version](COMMAND, options));
  expect((await write("two")).isError).toBeUndefined();
  expect([file("a.txt"), cardCount(), await executions()]).toEqual(["two", 2, 2]);

  // The model has seen the result, so the same call is now a new one.
  await Promise.all([write("one"), approve()]);
  expect(file("a.txt")).toBe("one");
  const anew = write("two");
  await deny();
  expect([(await anew).isError, textOf(await anew)]).toEqual([true, expect.stringContaining("Ben")]);
  expect(textOf(await write("two", { timeout: 20_000 }))).toMatch(/Ben[\s\S]*Nobody is asked about it again/);
  expect(readdirSync(join(options.cwd, ".config/holdpoint/calls"))).toEqual([]);
});

test("an answer that crossed its cancellation is given again, and numbers stay exact", async () => {
  const { options } = await withKey();
  const server = launchHoldpoint(COMMAND, options);
  const send = (...messages) =>
    server.child.stdin.write(messages.map((one) => `${JSON.stringify({ jsonrpc: "2.0", ...one })}\n`).join(""));
  const params = { name: "query_db", arguments: { sql: "select random() as n, 9007199254740993 as big" } };
  const answerTo = async (id) => JSON.parse((await server.printed(new RegExp(`^.*"id":${id}\\b.*\n`, "m")))[0]).result;

  send({ id: 1, method: "tools/call", params });
  const first = await answerTo(1);
  send({ method: "notifications/cancelled", params: { requestId: 1 } }, { id: 2, method: "tools/call", params });
  expect(textOf(first)).toContain("9007199254740993");
  expect((await answerTo(2)).content).toEqual([
    first.content[0],
    { type: "text", text: expect.stringContaining("Nothing ran a second time") },
  ]);
  send({ id: 3, method: "tools/call", params });
  expect((await answerTo(3)).content[0]).not.toEqual(first.content[0]);
});

test("a key that was saved for approvals calls no tool, and the admin is asked once for one that does", async () => {
  const world = await startSdk();
  const cwd = scratchFolder();
  const older = new KeyFile(join(cwd, ".config/holdpoint"), world.url, "approvals");
  older.prepare();
  older.write(world.key);
  const { code, stderr } = await holdpoint(COMMAND, { cwd, env: { HOLDPOINT_URL: world.url } });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/--scopes calls", or set HOLDPOINT_EMAIL/)]);
  const given = await CLIENTS["1.x"](COMMAND, { cwd, env: world.clientEnv });
  expect(textOf(await given.call("list_files"))).toMatch(/^The tool was not run\. This key lacks the calls scope/);

  const env = { HOLDPOINT_URL: world.url, HOLDPOINT_EMAIL: "ana@example.com" };
  const { client, call } = await CLIENTS["2.x"](COMMAND, { cwd, env });
  let changes = 0;
  client.setNotificationHandler("notifications/tools/list_changed", () => void changes++);
  await client.listen({ toolsListChanged: true });
  const [, shown] = /the code (\S+),/.exec((await failureOf(client.listTools())).message);
  const message = await until(() => world.slack.dms("U0ANA").find((card) => world.slack.textOf(card).includes(shown)));
  expect(world.slack.textOf(message)).toMatch(/call .*tools/);
  await world.slack.click({ user: "U0ANA", message, button: "Approve" });

  await until(() => changes > 0);
  expect(textOf(await call("query_db", { sql: "select name from users where id = 3" }))).toContain("Carol Chen");
  expect([world.slack.dms("U0ANA").length, older.read()]).toEqual([1, world.key]);
});
