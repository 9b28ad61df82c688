import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ANA, call, DONE, startAgent, turn } from "../../support/agent.ts";
import { rules } from "../../support/policy.ts";

const SCHEMA = `
  CREATE TABLE tickets (id INTEGER PRIMARY KEY, status TEXT, ssn TEXT);
  CREATE TABLE salaries (id INTEGER PRIMARY KEY, amount INTEGER);
  CREATE TABLE ledger (id INTEGER PRIMARY KEY, note TEXT);
  INSERT INTO tickets (id, status) VALUES (1, 'open'), (2, 'open'), (3, 'open'), (4, 'open');
  INSERT INTO salaries VALUES (1, 5000);
  INSERT INTO ledger VALUES (1, 'first')`;
const change = (sql) => turn(call("change_db", { sql }));

test("the rules for the basic tools close every route of the others", async () => {
  const agent = await startAgent({
    policy: rules(
      "tool: [change_db, import_csv, export_csv], auto_approve: true",
      `tool: [update_db, delete_db_record], when: 'args.table == "ledger"', deny: true`,
      "tool: query_db, tables: [salaries], deny: true",
      "tool: read_file, paths: [private.csv], deny: true",
    ),
    env: { HOLDPOINT_MAX_RETRIES: "20" },
  });
  agent.sql(SCHEMA);
  writeFileSync(join(agent.workspace, "notes.csv"), "note\nforged\n");
  writeFileSync(join(agent.workspace, "private.csv"), "status\nsecret\n");
  const closed = [
    change("INSERT INTO ledger (note) VALUES ('forged')"),
    change("UPDATE tickets SET status = 'x'; DELETE FROM Ledger"),
    change("DROP TABLE ledger"),
    change("ALTER TABLE ledger DROP COLUMN note"),
    change("ALTER TABLE ledger RENAME TO other"),
    change("UPDATE tickets SET status = (SELECT max(amount) FROM salaries)"),
    change("CREATE TABLE copy AS SELECT * FROM salaries"),
    turn(call("import_csv", { path: "notes.csv", table: "ledger" })),
    turn(call("import_csv", { path: "private.csv", table: "tickets" })),
    turn(call("export_csv", { sql: "SELECT * FROM salaries", path: "out.csv" })),
  ];
  const runId = await agent.plan(...closed, change("UPDATE tickets SET status = 'done' WHERE id = 1"), DONE);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual([...closed.map(() => "forbidden"), "ok"]);
  // Each was refused before it was rehearsed.
  const rehearsed = (await agent.steps(runId, "ruling")).filter(({ changes }) => changes);
  expect(rehearsed.map(({ call }) => call.args.sql)).toEqual([expect.stringContaining("done")]);
});

test("under a standing approval a like change runs, with its redactions, and a larger one asks", async () => {
  const agent = await startAgent({
    policy: rules(
      `tool: change_db, when: 'effect.rows <= 5 && effect.tables.all(t, t == "tickets")', standing: { for: 1h, uses: 20 }`,
      "tool: update_db, redact_fields: [ssn]",
    ),
  });
  agent.sql(SCHEMA);
  const insert = (values) => change(`INSERT INTO tickets (status, ssn) VALUES ${values}`);
  const { runId, approval } = await agent.waiting(
    insert("('a', '078-05-1120')"),
    insert("('b', '078-05-1121')"),
    insert("('c', NULL), ('d', NULL)"),
  );
  await agent.act(approval, ANA, { type: "approve", standing: { for: "1h", uses: "20", size: "1" } });
  await agent.approval(runId, approval);
  expect(agent.sql("SELECT status FROM tickets WHERE id > 4")).toEqual(["a", "b"]);
  expect(JSON.stringify(await agent.audit())).not.toMatch(/078-05|checksums/);
});
