import { linkSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { ANA, BEN, CY, call, DONE, startAgent, turn } from "../../support/agent.ts";
import { rules } from "../../support/policy.ts";
import { put } from "../../support/tools.ts";

const NFD = "Gehälter".normalize("NFD");
const SCHEMA = `
  CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT);
  CREATE TABLE audit_log (id INTEGER PRIMARY KEY, staff INTEGER REFERENCES staff ON DELETE CASCADE, text TEXT);
  CREATE TABLE desks (id INTEGER PRIMARY KEY);
  CREATE VIEW recent AS SELECT * FROM audit_log;
  INSERT INTO staff VALUES (1, 'Ana'); INSERT INTO audit_log VALUES (1, 1, 'raised own pay'); INSERT INTO desks VALUES (1);`;
const remove = (table) => call("delete_db_record", { table, where: { id: 1 } });
const query = (sql) => call("query_db", { sql });

async function startWith(...lines) {
  const agent = await startAgent({ policy: lines.length > 0 ? rules(...lines) : undefined });
  agent.sql(SCHEMA);
  return agent;
}

/** What the model is told of each call, when none of them waits. */
async function resultsOf(agent, ...calls) {
  await agent.ended(await agent.plan(turn(...calls), DONE));
  return agent.told().slice(-calls.length);
}

test("a condition on a table holds under another spelling, and for a cascade", async () => {
  const agent = await startWith(
    `tool: delete_db_record, when: 'args.table == "main.AUDIT_LOG"', deny: true`,
    "tool: delete_db_record, auto_approve: true",
  );
  expect(await resultsOf(agent, remove("audit_log"), remove("staff"), remove("desks"))).toMatchObject([
    { outcome: "forbidden" },
    { outcome: "forbidden", content: expect.stringContaining("It reaches audit_log.") },
    { outcome: "ok" },
  ]);
  expect(agent.sql("SELECT count(*) FROM audit_log")).toEqual([1]);
});

test("a condition on a path holds for a decomposed name, a link and a search", async () => {
  const agent = await startWith(`tool: read_file, when: 'args.path.startsWith("Gehälter/")', deny: true`);
  put(agent.workspace, { [`${NFD}/ana.txt`]: "bonus 9000", "bonus.txt": "The bonus is paid in May." });
  linkSync(join(agent.workspace, NFD, "ana.txt"), join(agent.workspace, "copy.txt"));
  symlinkSync(NFD, join(agent.workspace, "pay"));
  const reads = [`${NFD}/ana.txt`, "Gehälter/ana.txt", "pay/ana.txt", "copy.txt"];
  const results = await resultsOf(
    agent,
    ...reads.map((path) => call("read_file", { path })),
    call("search_files", { query: "bonus" }),
  );
  expect(results.map(({ outcome }) => outcome)).toEqual([...reads.map(() => "forbidden"), "ok"]);
  expect(JSON.stringify(results)).not.toContain("9000");
  expect(JSON.parse(results[4].content)).toMatchObject({
    matches: [{ path: "bonus.txt" }],
    left_out: "The search left out 2 files that the policy restricts.",
  });
});

test("a write to the other form of a name makes no twin", async () => {
  const agent = await startWith("tool: write_file, auto_approve: true");
  mkdirSync(join(agent.workspace, NFD));
  await resultsOf(agent, call("write_file", { path: "Gehälter/new.txt", content: "x" }));
  expect(readdirSync(agent.workspace).filter((name) => name.startsWith("Geh"))).toEqual([NFD]);
  expect(agent.file(`${NFD}/new.txt`)).toBe("x");
});

test("tables stops a query by any route, and explain says which", async () => {
  const agent = await startWith('tool: "*", tables: [audit_log], deny: true');
  const calls = [query("SELECT * FROM recent"), query("SELECT name FROM staff"), query("SELEC 1"), call("list_files")];
  expect((await resultsOf(agent, ...calls)).map(({ outcome }) => outcome)).toEqual([
    "forbidden",
    "ok",
    "tool_error",
    "ok",
  ]);
  const { stdout } = await agent.cli(["policy", "explain", "query_db", '{"sql": "SELECT * FROM recent"}']);
  expect(stdout).toMatch(/^query_db: denied\n.*It reaches audit_log\.\n.*\n +reads +audit_log, recent\n/);
});

test("a preview counts the rows of a table that may not be read, and shows none", async () => {
  const agent = await startWith("tool: query_db, tables: [audit_log], deny: true");
  const { approval } = await agent.waiting(turn(remove("staff")));
  const { summary, facts, parts } = approval.request.preview;
  expect(summary).toContain("1 row from audit_log");
  expect(facts).toContainEqual({ label: "Rows of audit_log", value: expect.stringContaining("not shown") });
  expect(parts).toMatchObject([{ label: "Deleted from staff" }]);
});

test("a vote is judged by a rule that has come since, for a table that the call cascades to", async () => {
  const agent = await startWith();
  const { runId, approval } = await agent.waiting(turn(remove("staff")), DONE);
  agent.setPolicy(rules('tool: "*", tables: [audit_log], approvers: [U0CY]'));
  expect(await agent.approve(approval, ANA)).not.toEqual([]);
  expect(await agent.approve(approval, CY)).toEqual([]);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["ok"]);
});

test.each([
  ["desks", "ok"],
  ["recent", "denied"],
])("a held result from %s is judged by a rule on tables that has come since", async (table, outcome) => {
  const agent = await startWith("tool: query_db, review_result: true");
  const { runId, approval } = await agent.waiting(turn(query(`SELECT * FROM ${table}`)), DONE);
  agent.setPolicy(rules('tool: "*", tables: [audit_log], deny: true', "tool: query_db, review_result: true"));
  await agent.approve(approval);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual([outcome]);
});

test("the offline planner says when a search has left files out", async () => {
  const agent = await startAgent({ model: false, policy: rules('tool: "*", paths: [reports], deny: true') });
  const { answer } = await agent.ended(await agent.give("search for q1 sales"));
  expect(answer).toMatch(/The search left out \d+ files/);
  expect(answer).not.toContain("reports/");
});

test("an edit is judged by what it reaches, and still by what the call reached before", async () => {
  const agent = await startWith(
    'tool: "*", tables: [audit_log], approvers: [U0ANA]',
    'tool: "*", tables: [desks], approvers: [U0BEN]',
  );
  const { runId, approval } = await agent.waiting(turn(remove("staff")), DONE);
  expect(await agent.act(approval, ANA, { type: "edit", fields: { table: "desks" } })).toEqual([]);
  const edited = await agent.latest(approval, ({ request }) => request.call.args.table === "desks");
  expect(await agent.approve(edited, BEN)).toEqual([]);
  expect((await agent.latest(approval)).verdict).toBeUndefined();
  expect(await agent.approve(edited, ANA)).toEqual([]);
  await agent.ended(runId);
  expect(agent.sql("SELECT count(*) FROM desks")).toEqual([0]);
});

test("what a call reaches is found afresh before it runs", async () => {
  const agent = await startWith('tool: "*", tables: [audit_log], deny: true', "tool: query_db, require_approval: true");
  agent.sql("CREATE VIEW rooms AS SELECT * FROM desks");
  const { runId, approval } = await agent.waiting(turn(query("SELECT * FROM rooms")), DONE);
  agent.sql("DROP VIEW rooms; CREATE VIEW rooms AS SELECT * FROM audit_log");
  await agent.approve(approval);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["forbidden"]);
});

test.each([
  ["desks", "runs", 1],
  ["staff", "is put to that table's approvers", 2],
])("an approval stored without its reach, to delete from %s, %s", async (table, _, cards) => {
  const agent = await startWith();
  const { runId, approval } = await agent.waiting(turn(remove(table)), DONE);
  await agent.store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approval.id);
    const { reach: _reach, ...bare } = stored.request.call;
    tx.put(APPROVALS, approval.id, { ...stored, request: { ...stored.request, call: bare } });
  });
  agent.setPolicy(rules('tool: "*", tables: [audit_log], approvers: [U0CY]'));
  expect(await agent.approve(approval, ANA)).toEqual([]);
  if (cards === 2) expect(await agent.approve(await agent.approval(runId, approval), CY)).toEqual([]);
  await agent.ended(runId);
  expect(await agent.steps(runId, "wait")).toHaveLength(cards);
  expect(agent.sql(`SELECT count(*) FROM ${table}`)).toEqual([0]);
});
