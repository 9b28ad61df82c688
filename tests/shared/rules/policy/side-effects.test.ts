import { expect, test } from "vitest";
import { buildApprovalContent } from "../../../../src/shared/views/approval-content.ts";
import { approvalOf, callTo } from "../../../bot/records.ts";
import { ANA, BEN, rules, rulingOf } from "../../../support/policy.ts";

const AUTO = "tool: update_db, auto_approve: true";
const NO_AUDIT_LOG = `tool: [update_db, delete_db_record], when: 'args.table == "audit_log"', deny: true`;
const NO_ROLES = `tool: update_db, when: 'args.table == "users" && has(args.set.role)', deny: true`;
const DYNAMIC_SQL = { unknownTables: "the function keep runs SQL from a string" };
const updating = (name) => ({ tables: [{ name, access: "update" }] });

/** Judges an update of `orders` whose triggers reach `more`. */
function updateOrders(lines, more) {
  const tables = [{ name: "orders", access: "update", direct: true }, ...(more.tables ?? [])];
  const args = { table: "orders", where: { id: 1 }, set: { status: "paid" } };
  return rulingOf(rules(...lines), "update_db", args, { reach: { ...more, tables } });
}

test.each([
  ["a trigger's table is unknown", [NO_AUDIT_LOG, AUTO], DYNAMIC_SQL],
  ["a trigger's columns are unknown", [NO_ROLES, AUTO], updating("users")],
  ["a trigger may not delete at all", [NO_AUDIT_LOG, "tool: delete_db_record, deny: true", AUTO], DYNAMIC_SQL],
  [
    "a trigger's table may be among the only ones allowed",
    [`tool: update_db, when: 'args.table in ["orders", "notes"]', auto_approve: true`, "tool: update_db, deny: true"],
    DYNAMIC_SQL,
  ],
])("people decide, and are told why, when %s", (_, lines, more) => {
  const { effect, reason, gates } = updateOrders(lines, more);
  expect(effect).toBe("gate");
  expect(reason).toMatch(/^A trigger or a cascade may make a change that rule \d .* denies/);
  for (const gate of gates) expect(gate).toMatchObject({ approvers: [ANA], note: reason });
});

test("a call that needs approval anyway keeps its own approvers and quorum", () => {
  const own = `tool: update_db, approvers: [${BEN}, U024BE7LH], min_approvals: 2`;
  expect(updateOrders([NO_ROLES, own], updating("users")).gates).toMatchObject([
    { approvers: ["U024BE7LH", BEN], minApprovals: 2, note: expect.stringContaining("rule 1") },
  ]);
});

test.each([
  ["the denied table is certainly changed", [NO_AUDIT_LOG, AUTO], { ...updating("audit_log"), ...DYNAMIC_SQL }],
  [
    "a later rule denies what an earlier one only may",
    [NO_ROLES, `tool: update_db, when: 'args.table == "users"', deny: true`, AUTO],
    updating("users"),
  ],
  ["the call itself is denied", [NO_ROLES, `tool: update_db, when: has(args.set.status), deny: true`], DYNAMIC_SQL],
  ["the call's own condition has no value", [`tool: update_db, when: args.set.total > 5, deny: true`], DYNAMIC_SQL],
  ["a tables rule may be reached", [NO_ROLES, "tool: delete_db_record, tables: [a], deny: true", AUTO], DYNAMIC_SQL],
  [
    "a tables rule has a condition on the columns",
    [NO_ROLES, "tool: update_db, tables: [users], when: args.set.status == 'x', deny: true", AUTO],
    updating("users"),
  ],
])("the call is denied when %s", (_, lines, more) => {
  expect(updateOrders(lines, more).effect).toBe("deny");
});

test("the approvers are shown why they are asked", () => {
  const { gates, reason } = updateOrders([NO_AUDIT_LOG, NO_ROLES, AUTO], DYNAMIC_SQL);
  const approval = approvalOf({ kind: "confirmation", call: callTo("update_db", {}), schema: {} }, { gates });
  expect(buildApprovalContent(approval).notices).toEqual([reason]);
});
