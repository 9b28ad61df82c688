import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Holdpoint } from "../../../src/sdk/index.ts";
import { createKey, listKeys, revokeKey } from "../../../src/shared/operations/api-keys/manage-keys.ts";
import { requestUndo } from "../../../src/shared/operations/undo/request-undo.ts";
import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { failureOf, startSdk } from "../../support/sdk.ts";
import { puppet } from "../../support/toolbox.ts";
import { createWorld, until } from "../../support/world.ts";

async function startCalls(options = {}) {
  const world = await startSdk(options);
  const key = await world.newKey("tidy-bot", ["calls", "runs"]);
  const open = (body, headers = {}) => world.send("POST /calls", { key, body, headers });
  const end = async (id: string) => (await world.send(`GET /calls/${id}?wait=60`, { key })).body;
  const call = async (tool: string, args = {}) => end((await open({ tool, args })).body.id);
  const client = new Holdpoint({ url: world.url, apiKey: key, onPending() {} });
  return { ...world, callsKey: key, open, end, call, client };
}

const POLICY = `rules:
  - { tool: delete_folder, deny: true }
  - { tool: query_db, redact_fields: [email] }
  - { tool: move_file, require_approval: true, allow_self_approval: false }`;

test("who may call what, and what each refusal says", async () => {
  const world = await startCalls({ policy: POLICY });
  const { send, open, call, callsKey: key } = world;

  for (const request of ["GET /tools", "POST /calls", "GET /calls/run_x", "POST /calls/run_x/cancel"]) {
    const { status, body } = await send(request);
    expect([status, body.detail]).toEqual([403, expect.stringContaining("--scopes calls")]);
  }
  const read = await call("query_db", { sql: "select name, email from users where id = 3" });
  expect(read).toMatchObject({ status: "completed", result: expect.stringMatching(/Carol Chen.*\[redacted\]/s) });
  expect(JSON.stringify(read)).not.toContain("carol@");

  const other = await world.newKey("other", ["calls"]);
  expect((await send(`GET /calls/${read.id}`, { key: other })).status).toBe(404);
  expect((await send(`POST /calls/${read.id}/cancel`, { key: other })).status).toBe(404);
  expect((await send(`GET /runs/${read.id}`, { key })).status).toBe(404);
  const task = await send("POST /runs", { key, body: { task: "list the files" }, headers: { "idempotency-key": "k" } });
  expect((await send(`GET /calls/${task.body.id}`, { key })).status).toBe(404);
  expect((await open({ tool: "list_files" }, { "idempotency-key": "k" })).body.id).not.toBe(task.body.id);

  for (const tool of ["undo", "preview_call", "resolve_call", "ask_human", "send_file", "search_tools", "read_bytes"])
    expect((await open({ tool })).body).toMatchObject({ status: 422, detail: expect.stringContaining("own use") });
  expect((await open({ tool: "list_files", args: { holdpoint_confidence: 1 } })).status).toBe(422);
  const overwrite = await open({ tool: "write_file", args: { path: "a.env", content: "KEY=[masked: secret]" } });
  expect(overwrite.body).toMatchObject({ status: 422, detail: expect.stringContaining("edit_file") });

  const endings = [
    ["nope", {}, "failed", "unknown_tool", /no tool named "nope".*List the tools/],
    ["read_file", { file: "a" }, "failed", "invalid_arguments", /path/],
    ["read_file", { path: "missing.txt" }, "failed", "tool_error", /missing\.txt/],
    ["delete_folder", { path: "reports" }, "denied", "forbidden", /The policy forbids this call/],
  ] as const;
  for (const [tool, args, status, error_code, error] of endings)
    expect(await call(tool, args)).toMatchObject({ status, error_code, error: expect.stringMatching(error) });
  expect(await failureOf(world.client.call("nope"))).toMatchObject({ name: "CallFailed", code: "unknown_tool" });
  expect(world.cardCount()).toBe(0);

  const anas = await world.newKey("anas", ["calls"], "ana@example.com");
  writeFileSync(join(world.workspace, "a.txt"), "one");
  const { body } = await send("POST /calls", {
    key: anas,
    body: { tool: "move_file", args: { from: "a.txt", to: "b.txt" } },
  });
  const card = await world.asked();
  await card.approve("U0ANA");
  await until(async () => (await world.audit()).some(({ event }) => event === "approval.refused"));
  await card.deny();
  const denied = await send(`GET /calls/${body.id}?wait=60`, { key: anas });
  expect(denied.body).toMatchObject({ status: "denied", error: expect.stringContaining("Ben denied it") });
  expect(world.file("a.txt")).toBe("one");
});

test("a repeated call is one call, which is asked again after drift, held by a pause, and can be undone", async () => {
  const world = await startCalls();
  const path = join(world.workspace, "a.txt");
  writeFileSync(path, "one");
  const [body, headers] = [{ tool: "delete_file", args: { path: "a.txt" } }, { "idempotency-key": "once" }];
  const replies = await Promise.all(Array.from({ length: 10 }, () => world.open(body, headers)));
  expect(new Set(replies.map(({ status, body }) => `${status} ${body.id}`)).size).toBe(1);
  const { id } = replies[0].body;
  expect((await world.open({ ...body, reason: "Another" }, headers)).body.code).toBe("idempotency_key_reused");

  const told = [];
  const deleting = world.client.call(body.tool, body.args, {
    idempotencyKey: "once",
    onPending: ({ id }) => told.push(id),
  });
  const first = await world.asked();
  await until(() => told.length === 1);
  writeFileSync(path, "two");
  await first.approve();
  const second = await world.asked(/target changed/);
  await until(() => told.length === 2);
  expect(told).toEqual([first.id, second.id]);

  await world.cli(["pause"]);
  await second.approve();
  await until(async () => (await world.send(`GET /calls/${id}`, { key: world.callsKey })).body.paused);
  expect(world.file("a.txt")).toBe("two");
  await world.cli(["resume"]);
  const result = await deleting;
  expect((await world.open(body, headers)).body).toMatchObject({ id, status: "completed", result });
  expect((await world.audit()).filter(({ event }) => event === "call.ended")).toHaveLength(1);

  await requestUndo(world.store, world.core.policy.current(), {
    subject: id,
    by: localOwner,
    origin: { via: "terminal" },
  });
  await world.approve(/Undo/);
  await until(() => world.file("a.txt") === "two");
});

test("a call is withdrawn by a time-out and by revoking its key, and another server's tool is called with a large number", async () => {
  const crm = puppet("crm", { tools: [{ name: "refund" }] });
  const { command, args, env } = crm.config;
  const world = await startCalls({ mcpServers: { crm: { command, args, env } } });
  const write = { tool: "write_file", args: { path: "a.txt", content: "one" } };

  const late = await failureOf(world.client.call(write.tool, write.args, { timeoutMs: 1500, idempotencyKey: "late" }));
  expect(late.name).toBe("ApprovalTimeout");
  const again = await failureOf(world.client.call(write.tool, write.args, { idempotencyKey: "late" }));
  expect(again.name).toBe("ApprovalCancelled");

  expect((await world.send("GET /tools", { key: world.callsKey })).body.tools.at(-1).name).toBe("crm__refund");
  const { body } = await world.open('{"tool": "crm__refund", "args": {"order": 9007199254740993}}');
  await world.approve(/9007199254740993/);
  expect((await world.end(body.id)).status).toBe("completed");
  expect(crm.events("call")).toHaveLength(1);

  const { id } = (await world.open(write)).body;
  await world.approval(id);
  await revokeKey(world.store, (await listKeys(world.store)).find(({ name }) => name === "tidy-bot").id, localOwner);
  expect((await world.ended(id)).status).toBe("cancelled");
  expect(world.file("a.txt")).toBeUndefined();
});

test("an admin sees that a requested key can call tools, and it can", async () => {
  const world = await startSdk();
  const body = { email: "ana@example.com", client_name: "Laptop", scopes: ["calls"] };
  const { bootstrap_id: id } = (await world.send("POST /bootstrap", { key: null, body })).body;
  const message = await until(() => world.slack.dms("U0ANA")[0]);
  expect(world.slack.textOf(message)).toContain("can read your files and database without asking");
  await world.slack.click({ user: "U0ANA", message, button: "Approve" });
  const key = await until(async () => (await world.send(`GET /bootstrap/${id}/status`, { key: null })).body.api_key);
  expect((await world.send("GET /tools", { key })).status).toBe(200);
  expect((await world.send("POST /approvals", { key, body: { action: "deploy" } })).status).toBe(403);
});

test("with no worker, the list says so and a call waits; no reply has the database's address", async () => {
  const world = await createWorld({ slack: "off" });
  const { url } = await world.start("bot");
  const draft = { name: "early", scopes: ["calls" as const], owner: localOwner };
  const { secret: apiKey } = await world.store.transact(async (tx) => createKey(tx, draft, localOwner));
  const listTools = () => fetch(`${url}/api/v1/tools`, { headers: { authorization: `Bearer ${apiKey}` } });
  expect(await (await listTools()).json()).toMatchObject({
    status: 503,
    detail: expect.stringContaining("holdpoint worker"),
  });

  const client = new Holdpoint({ url, apiKey });
  const early = client.call("list_files");
  await world.start("worker");
  expect(await early).toContain("reports");
  const replies = [await (await listTools()).text(), await client.call("describe_db")];
  for (const sql of ["select * from pragma_database_list", "pragma database_list"])
    replies.push(await client.call("query_db", { sql }).catch(String));
  expect(replies.join()).not.toContain(world.database);
});
