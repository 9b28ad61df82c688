import { expect, test } from "vitest";
import { emptyEffect } from "../../../src/shared/rules/calls/effect.ts";
import { applyKeepUndo } from "../../../src/worker/graph/gate/keep-undo.ts";
import { policyOf } from "../../support/policy.ts";

const file = (action, path, to?) => ({ files: [{ path, action, to }] });
const rows = (action, name, cause = "statement") => ({ table: { name }, action, cause, count: 30 });
const KEEP = '{ tool: delete_file, paths: ["keep/**"], deny: true }';
const LEDGER = "{ tool: delete_db_record, tables: [ledger], deny: true }";

function promised(rule, tool, changes) {
  const effect = { ...emptyEffect(), ...changes, undoWindowMs: 1000 };
  const call = { tool, args: {}, free: false, reach: {}, earlierArgs: [] };
  const found = { summary: "", facts: [], parts: [], effect };
  return applyKeepUndo(policyOf(`rules: [${rule}]`, ["U0ANA"]), call, found).preview.effect;
}

test.each([
  [KEEP, "write_file", file("create", "keep/x.txt")],
  [KEEP, "move_file", file("move", "x.txt", "keep/x.txt")],
  ['{ tool: write_file, paths: ["old/**"], deny: true }', "delete_file", file("delete", "old/x.txt")],
  [LEDGER, "change_db", { rows: [rows("insert", "ledger")] }],
  ["{ tool: change_db, when: 'effect.deleted > 20', deny: true }", "import_csv", { rows: [rows("insert", "ledger")] }],
  ["{ tool: undo, deny: true }", "write_file", file("update", "x.txt")],
])("no undo is promised under %s for %s", (rule, tool, changes) => {
  expect(promised(rule, tool, changes)).toMatchObject({
    irreversible: expect.stringMatching(/^rule 1 .*denies the undo$/),
    undoWindowMs: undefined,
  });
});

test.each([
  [KEEP, "write_file", file("update", "keep/x.txt")],
  [KEEP, "write_file", file("create", "x.txt")],
  [LEDGER, "change_db", { rows: [rows("update", "ledger")] }],
  [LEDGER, "change_db", { rows: [rows("insert", "orders"), rows("insert", "ledger", "trigger")] }],
])("an undo that %s allows is still promised for %s", (rule, tool, changes) => {
  const { irreversible, undoWindowMs } = promised(rule, tool, changes);
  expect([irreversible, undoWindowMs]).toEqual([undefined, 1000]);
});
