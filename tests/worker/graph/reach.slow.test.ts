import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { ANA, BEN, CY, call, DONE, startAgent, turn } from "../../support/agent.ts";
import { rules } from "../../support/policy.ts";
import { NFD, query, remove, resultsOf, startWith } from "./reach.setup.ts";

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
  const { effect, facts, parts } = approval.request.preview;
  expect(effect.rows).toContainEqual(
    expect.objectContaining({ table: { name: "audit_log" }, action: "delete", count: 1 }),
  );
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

test.each([
  ["desks", "runs", 1],
  ["staff", "is put to that table's approvers", 2],
])("an approval stored without its reach or its effect, to delete from %s, %s", async (table, _, cards) => {
  const agent = await startWith();
  const { runId, approval } = await agent.waiting(turn(remove(table)), DONE);
  await agent.store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approval.id);
    const { reach: _reach, effect: _effect, ...bare } = stored.request.call;
    const preview = { ...stored.request.preview, effect: undefined };
    tx.put(APPROVALS, approval.id, { ...stored, request: { ...stored.request, call: bare, preview } });
  });
  agent.setPolicy(rules('tool: "*", tables: [audit_log], approvers: [U0CY]'));
  expect(await agent.approve(approval, ANA)).toEqual([]);
  if (cards === 2) expect(await agent.approve(await agent.approval(runId, approval), CY)).toEqual([]);
  await agent.ended(runId);
  expect(await agent.steps(runId, "wait")).toHaveLength(cards);
  expect(agent.sql(`SELECT count(*) FROM ${table}`)).toEqual([0]);
});
