import { expect, test } from "vitest";
import { emptyEffect } from "../../../../src/shared/rules/calls/effect.ts";
import { summarizeEffect } from "../../../../src/shared/rules/calls/effect-summary.ts";
import { ANA, BEN, faultsOf, HOUR, policyOf, rules, rulingOf } from "../../../support/policy.ts";

const change = (name, action, count, more = {}) => ({
  table: { schema: "public", name },
  action,
  cause: "statement",
  count,
  ...more,
});
const effectOf = (more) => summarizeEffect({ ...emptyEffect(), ...more });
const judge = (lines, effect, reach = {}) => rulingOf(rules(...lines), "change_db", { sql: "…" }, { effect, reach });

/** What a condition gives: it is unknown if a rule with it denies, and one with its opposite denies too. */
function evaluate(when, effect) {
  const [yes, no] = [when, `!(${when})`].map(
    (each) => judge([`tool: change_db, when: '${each}', deny: true`], effect).effect === "deny",
  );
  return yes && no ? "unknown" : yes;
}

const ROWS = [change("users", "delete", 3), change("orders", "delete", 900, { cause: "trigger" })];
const MEASURED = effectOf({
  rows: [...ROWS, change("users", "update", 2), change("log", "insert", 1, { cause: "trigger" })],
});
const FILES = effectOf({
  files: [
    { path: "a", to: "b", action: "move", folder: true },
    { path: "a/x.txt", to: "b/x.txt", action: "move" },
  ],
});
const ALTERED = effectOf({
  schemaChanges: [{ text: "Adds a column", table: { name: "users" } }],
  irreversible: "it changes the schema",
});
const UNMEASURED = effectOf({ rows: ROWS, unmeasured: "it is too slow", irreversible: "it was not rehearsed" });
const UP_TO = effectOf({ rows: [change("users", "update", 2, { upTo: true }), change("users", "delete", 3)] });

test.each([
  ["effect.rows == 906 && effect.deleted == 903 && effect.updated == 2 && effect.inserted == 1", MEASURED, true],
  ['effect.tables == ["public.users", "public.orders", "public.log"]', MEASURED, true],
  ["effect.measured && effect.reversible && !effect.schema_change && effect.files == 0", MEASURED, true],
  ["effect.deleted > 1000", MEASURED, false],
  ['effect.files == 1 && effect.paths == ["a", "b", "a/x.txt", "b/x.txt"]', FILES, true],
  ['effect.schema_change && !effect.reversible && effect.tables == ["users"]', ALTERED, true],
  ["!effect.measured && !effect.reversible && !effect.schema_change", UNMEASURED, true],
  ["effect.measured && effect.rows > 5", UNMEASURED, false],
  ["effect.deleted > 1000", UNMEASURED, "unknown"],
  ['"public.audit" in effect.tables', UNMEASURED, "unknown"],
  ["has(effect.rows) && effect.rows > 5", UNMEASURED, "unknown"],
  ["effect.?rows.orValue(0) > 5", UNMEASURED, "unknown"],
  ["effect.rows > 5", UP_TO, "unknown"],
  ["effect.updated > 5", UP_TO, "unknown"],
  ["effect.deleted == 3", UP_TO, true],
  ["effect.measured", undefined, "unknown"],
])("%s (case %#)", (when, effect, value) => {
  expect(evaluate(when, effect)).toBe(value);
});

test("a rule on the effect lets the bundled reads go on, and is strict with other servers' tools", () => {
  const policy = rules('tool: "*", when: effect.deleted > 10, deny: true');
  expect(rulingOf(policy, "query_db", { sql: "SELECT 1" }, { free: true }).effect).toBe("allow");
  expect(rulingOf(policy, "crm__purge")).toMatchObject({
    effect: "deny",
    reason: expect.stringContaining("effect.deleted is not known"),
  });
});

const AUDIT_LOG = { tables: [{ name: "audit_log", access: "delete", direct: true }] };
test.each([
  [["tool: change_db, deny: true"], true],
  [['tool: "*", tables: [audit_log], deny: true'], true],
  [[`tool: delete_db_record, when: 'args.table == "audit_log"', deny: true`], true],
  [["tool: change_db, when: effect.rows > 9, deny: true", "tool: change_db, tables: [audit_log], deny: true"], true],
  [[`tool: change_db, when: 'effect.rows > 9 || args.sql != ""', deny: true`], true],
  [["tool: change_db, when: effect.rows > 9, deny: true"], false],
  [["tool: delete_db_record, tables: [audit_log], when: effect.rows > 9, deny: true"], false],
  [["tool: change_db, when: effect.rows < 9, auto_approve: true", "tool: change_db, deny: true"], false],
])("before the rehearsal, %j denies: %s", (lines, denies) => {
  expect(judge(lines, "pending", AUDIT_LOG).effect === "deny").toBe(denies);
});

test("a table that only the rehearsal found counts as reached", () => {
  expect(judge(['tool: "*", tables: [orders], deny: true'], MEASURED).effect).toBe("deny");
  const waiver = ["tool: change_db, tables: [users], auto_approve: true"];
  const reach = { tables: [{ schema: "public", name: "users", access: "delete", direct: true }] };
  expect(judge(waiver, effectOf({ rows: ROWS.slice(0, 1) }), reach).effect).toBe("auto_approve");
  expect(judge(waiver, effectOf({ rows: ROWS }), reach).effect).toBe("gate");
});

test.each(["auto_approve: true", "require_approval: false"])("an unmeasured effect waits despite %s", (waiver) => {
  expect(judge([`tool: change_db, ${waiver}`], UNMEASURED)).toMatchObject({
    effect: "gate",
    reason: "Its effect could not be measured, so people decide.",
    gates: [{ approvers: [ANA] }],
  });
});

test("keep_undo: false counts from any rule that may match", () => {
  const keeps = (line, effect = MEASURED) => judge([`tool: change_db, approvers: [${BEN}]`, line], effect).keepUndo;
  expect(keeps("tool: change_db, tables: [users], keep_undo: false")).toBe(false);
  expect(keeps("tool: delete_db_record, tables: [users], keep_undo: false")).toBe(false);
  expect(keeps("tool: change_db, when: effect.rows < 5, keep_undo: false", UNMEASURED)).toBe(false);
  expect(keeps("tool: change_db, when: effect.rows < 5, keep_undo: false")).toBe(true);
  expect(keeps("tool: change_db, tables: [tickets], keep_undo: false")).toBe(true);
});

test("standing requires approval, and its limits are part of the gate", () => {
  expect(judge(["tool: change_db, standing: { for: 1h, uses: '20' }"], MEASURED)).toMatchObject({
    effect: "gate",
    gates: [{ standing: { forMs: HOUR, uses: 20 } }],
  });
});

test.each([
  ["when: effect.delete > 5, deny: true", 'effect has no field called "delete"; did you mean effect.deleted?'],
  ["when: deleted > 5, deny: true", "write effect.deleted"],
  ["standing: { for: 1h }", 'standing has no "uses"'],
  ["standing: { for: 1h, uses: 0 }", "write a whole number, 1 or more"],
  ["standing: true", "write { for: 1h, uses: 20 }"],
  ["standing: { for: 1h, uses: 2 }, auto_approve: true", "standing contradicts auto_approve"],
])("{ %s } is a fault", (keys, fault) => {
  expect(faultsOf(rules(`tool: change_db, ${keys}`))).toEqual([expect.stringContaining(fault)]);
});

test("asking about the effect of another server's tool is a warning, and a loop may still call its variable so", () => {
  const { warnings } = policyOf(rules("tool: crm__purge, when: effect.rows > 5, deny: true"));
  expect(warnings).toEqual([expect.stringContaining('cannot measure the effect of "crm__purge"')]);
  const looped = rules("tool: fx__apply, when: 'args.list.exists(effect, effect.loud)', deny: true");
  expect(policyOf(looped).warnings).toEqual([]);
  expect(rulingOf(looped, "fx__apply", { list: [{ loud: false }] }).effect).toBe("gate");
});
