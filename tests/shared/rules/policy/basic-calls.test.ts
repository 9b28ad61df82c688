import { expect, test } from "vitest";
import { wantsConfidence } from "../../../../src/shared/rules/policy/judge-call.ts";
import { ANA, BEN, policyOf, rules, rulingOf } from "../../../support/policy.ts";

const table = (name, access, more = { direct: true }) => ({ schema: "public", name, access, ...more });
const path = (path, access) => ({ path, access });
const sql = (...tables) => ["change_db", { sql: "the statements" }, { tables }];

const CALLS = {
  update: sql(table("users", "update")),
  insert: sql(table("users", "insert")),
  delete: sql(table("users", "delete"), table("orders", "delete", {})),
  audited: sql(table("users", "update"), table("audit_log", "insert", {})),
  copy: sql(table("notes", "insert"), table("salaries", "read", {})),
  partitioned: sql(
    table("events", "delete"),
    table("events_1", "delete", { direct: true, parents: [{ schema: "public", name: "events" }] }),
  ),
  tableless: sql(),
  import: [
    "import_csv",
    { path: "hr/a.csv", table: "users" },
    { tables: [table("users", "insert")], paths: [path("hr/a.csv", "read")] },
  ],
  export: [
    "export_csv",
    { sql: "SELECT * FROM salaries", path: "out/a.csv" },
    { tables: [table("salaries", "read", {})], paths: [path("out/a.csv", "write")] },
  ],
  edit: ["edit_file", { path: "hr/a.csv", edits: [] }, { paths: [path("hr/a.csv", "write")] }],
  move: [
    "move_file",
    { from: "hr/a.csv", to: "out/a.csv" },
    { paths: [path("hr/a.csv", "delete"), path("out/a.csv", "write")] },
  ],
  folder: ["delete_folder", { path: "hr" }, { paths: [path("hr", "delete"), path("hr/a.csv", "delete")] }],
};

function judge(name, ...lines) {
  const [tool, args, reach] = CALLS[name];
  return rulingOf(rules(...lines), tool, args, { reach });
}
const WAIVED = "tool: [change_db, import_csv, export_csv, edit_file, move_file, delete_folder], auto_approve: true";

test.each([
  ["tool: update_db", "update insert audited copy tableless import"],
  ["tool: delete_db_record", "delete partitioned"],
  [`tool: update_db, when: 'args.table == "users"'`, "update insert audited import"],
  [`tool: update_db, when: 'args.table == "audit_log"'`, ""],
  ["tool: update_db, tables: [audit_log]", "audited"],
  [`tool: delete_db_record, when: 'args.table == "orders"'`, "delete"],
  [`tool: delete_db_record, when: 'args.table != "events"'`, "delete"],
  ["tool: delete_db_record, tables: [events_1]", "partitioned"],
  [
    `tool: update_db, when: 'args.table == "users" && has(args.set) && has(args.set.role)'`,
    "update insert audited import",
  ],
  [`tool: delete_db_record, when: '"where" in args && args.table == "users"'`, "delete"],
  ["tool: query_db, tables: [salaries]", "copy export"],
  [`tool: query_db, when: 'args.sql.contains("salaries")'`, "export"],
  ['tool: read_file, paths: ["hr/**"]', "import move"],
  [`tool: write_file, when: 'args.path.startsWith("out/")'`, "export move"],
  [`tool: write_file, when: 'has(args.content) && args.content.contains("x")'`, "export edit move"],
  [`tool: delete_file, when: 'args.path.endsWith(".csv")'`, "move folder"],
])("a rule that denies { %s } also denies: %s", (rule, expected) => {
  const denied = Object.keys(CALLS).filter((name) => judge(name, WAIVED, `${rule}, deny: true`).effect === "deny");
  expect(denied.join(" ")).toBe(expected);
});

test("an automatic approval does not carry over", () => {
  for (const name of Object.keys(CALLS)) {
    const waived = "tool: [update_db, delete_db_record, write_file, delete_file], auto_approve: true";
    expect(judge(name, waived)).toMatchObject({ effect: "gate", rule: "default" });
  }
});

test("a basic tool's approvers must approve as well, and the reason says why", () => {
  const ruling = judge(
    "delete",
    WAIVED,
    `tool: delete_db_record, tables: [orders], approvers: [${BEN}], require: totp`,
  );
  expect(ruling).toMatchObject({ effect: "gate", gates: [{ approvers: [BEN], factor: "totp" }] });
  expect(judge("delete", WAIVED, "tool: delete_db_record, deny: true").reachNote).toBe(
    "The rules for delete_db_record apply, because it deletes from public.users.",
  );
  expect(judge("update", `tool: update_db, approvers: [${BEN}]`).gates).toMatchObject([
    { approvers: [ANA] },
    { approvers: [BEN] },
  ]);
});

test("a list of what is allowed, with a denial after it, still holds", () => {
  const allowed = [`tool: write_file, paths: ["out/**"], auto_approve: true`, "tool: write_file, deny: true"];
  expect(judge("export", WAIVED, ...allowed).effect).toBe("auto_approve");
  expect(judge("edit", WAIVED, ...allowed).effect).toBe("deny");
});

test("a glob that happens to match the tool waives no more than it did, and a rule that names the tool does", () => {
  const glob = 'tool: "*_db", auto_approve: true';
  expect(judge("update", glob).effect).toBe("auto_approve");
  expect(judge("delete", glob).effect).toBe("gate");
  expect(judge("delete", glob, 'tool: "*", deny: true').effect).toBe("deny");
  expect(judge("delete", WAIVED, 'tool: "*", deny: true').effect).toBe("auto_approve");
});

test("what would be reviewed as a result is approved before it is exported", () => {
  const ruling = judge(
    "export",
    WAIVED,
    `tool: query_db, require_approval: false, review_result: true, approvers: ${BEN}`,
  );
  expect(ruling).toMatchObject({ effect: "gate", reviewResult: false, gates: [{ approvers: [BEN] }] });
});

test("redacted fields, confidence and the limits on previews carry over", () => {
  expect(judge("update", WAIVED, "tool: update_db, redact_fields: [ssn]")).toMatchObject({
    effect: "auto_approve",
    redactFields: ["ssn"],
  });
  const confident = "tool: write_file, auto_approve: true, min_confidence: 0.8";
  expect(judge("edit", WAIVED, confident).effect).toBe("gate");
  expect(wantsConfidence(policyOf(rules(confident)), "edit_file")).toBe(true);
  expect(judge("update", "tool: query_db, tables: [users], deny: true").readLimits).toBeDefined();
  expect(judge("edit", "tool: read_file, paths: [hr], deny: true").readLimits).toBeDefined();
});

test("an API action that shares a tool's name is judged as itself alone", () => {
  const policy = rules(WAIVED, "tool: write_file, deny: true");
  expect(rulingOf(policy, "edit_file", { path: "a.txt" }).effect).toBe("auto_approve");
});

test("only a rule that names describe_db sees its arguments", () => {
  const describe = (...lines) => rulingOf(rules(...lines), "describe_db", { table: "users" }, { free: true }).effect;
  const onUsers = `when: 'has(args.table) && args.table == "users"'`;
  expect(describe(`tool: "*", ${onUsers}, require_approval: true`)).toBe("allow");
  expect(describe(`tool: "*", ${onUsers}, auto_approve: true`, "tool: describe_db, deny: true")).toBe("deny");
  expect(describe(`tool: describe_db, ${onUsers}, deny: true`)).toBe("deny");
});
