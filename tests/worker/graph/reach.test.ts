import { linkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { call, DONE, turn } from "../../support/agent.ts";
import { put } from "../../support/tools.ts";
import { NFD, query, remove, resultsOf, startWith } from "./reach.setup.ts";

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

test("what a call reaches is found afresh before it runs", async () => {
  const agent = await startWith('tool: "*", tables: [audit_log], deny: true', "tool: query_db, require_approval: true");
  agent.sql("CREATE VIEW rooms AS SELECT * FROM desks");
  const { runId, approval } = await agent.waiting(turn(query("SELECT * FROM rooms")), DONE);
  agent.sql("DROP VIEW rooms; CREATE VIEW rooms AS SELECT * FROM audit_log");
  await agent.approve(approval);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["forbidden"]);
});
