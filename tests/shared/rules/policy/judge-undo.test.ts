import { expect, test } from "vitest";
import { judgeCall } from "../../../../src/shared/rules/policy/judge-call.ts";
import { policyOf } from "../../../support/policy.ts";

const table = (access) => [{ name: "orders", access, direct: true }];
const effect = (access, more = {}) => ({
  ...{ measured: true, reversible: true, schemaChange: false, files: 0, paths: [], tables: table(access) },
  ...{ inserted: access === "insert" ? 50 : 0, updated: 0, deleted: access === "delete" ? 50 : 0 },
  ...more,
});
const INSERT = {
  ...{ tool: "change_db", args: { sql: "INSERT …" }, free: false },
  ...{ reach: { tables: table("insert") }, effect: effect("insert") },
};
const ALLOW_ALL = '{ tool: "*", auto_approve: true }';
const OLD_GATE = { rule: "rule 9", approvers: ["U0OLD"], minApprovals: 2, allowSelfApproval: false, timeoutMs: 1000 };

/** The ruling on the undo of that insert, which deletes its rows. */
function judge(rules, { gates = [], original = INSERT, ...more } = {}) {
  const undo = {
    tool: "undo",
    args: {},
    free: false,
    reach: { tables: table("delete") },
    effect: effect("delete", more),
  };
  const policy = policyOf(`rules: [${rules}]`, ["U0ANA"]);
  const ruling = judgeCall(policy, { ...undo, undoes: [{ call: original, gates }] });
  return { ...ruling, approvers: ruling.gates.flatMap(({ approvers }) => approvers) };
}

test("an undo runs by rule only if its original did, today's rules agree, and it has no warning", () => {
  expect(judge(ALLOW_ALL).effect).toBe("auto_approve");
  expect(judge(ALLOW_ALL, { warns: true })).toMatchObject({ effect: "gate", approvers: ["U0ANA"] });
  expect(judge("{ tool: change_db, auto_approve: true }")).toMatchObject({ effect: "gate", approvers: ["U0ANA"] });
});

test("the gates under which the original was approved still hold, whatever the policy has become", () => {
  expect(judge(ALLOW_ALL, { gates: [OLD_GATE] })).toMatchObject({ effect: "gate", gates: [OLD_GATE] });
});

test.each([
  ["today's rule for the original", "tool: change_db, when: 'effect.inserted > 10'"],
  ["a rule for the original's tool on the undo's effect", "tool: change_db, when: 'effect.deleted > 10'"],
  ["a rule for the basic call that it amounts to", "tool: delete_db_record"],
  ["a rule on its table", 'tool: "*", tables: [orders]'],
  ["a rule for undo", "tool: undo"],
])("%s adds its approvers, or denies", (_name, match) => {
  const gated = judge(`{ ${match}, approvers: [U0DBA] }, ${ALLOW_ALL}`, { gates: [OLD_GATE] });
  expect(new Set(gated.approvers)).toEqual(new Set(["U0OLD", "U0DBA"]));
  expect(judge(`{ ${match}, approvers: [U0DBA] }, ${ALLOW_ALL}`).effect).toBe("gate");
  expect(judge(`{ ${match}, deny: true }, ${ALLOW_ALL}`).effect).toBe("deny");
});

test("the default approvers are not added to those whom the original's rule names", () => {
  expect(judge("{ tool: change_db, approvers: [U0DBA] }").approvers).toEqual(["U0DBA"]);
});

test("the original's redactions carry over, and its offer of a standing approval does not", () => {
  const ruling = judge(
    "{ tool: change_db, require_approval: true, redact_fields: [iban], standing: { for: 1h, uses: 5 } }",
  );
  expect(ruling.redactFields).toEqual(["iban"]);
  expect(ruling.gates.map(({ standing }) => standing)).toEqual([undefined]);
});

test("an undo of rows is also judged as a change_db with its own effect, which can only tighten", () => {
  const original = { ...INSERT, tool: "import_csv", args: { path: "a.csv", table: "orders" } };
  const ofImport = (rules) => judge(rules, { original });
  const many = "tool: change_db, when: 'effect.deleted > 20'";
  const waiver = "{ tool: [import_csv, undo], auto_approve: true }";
  expect(ofImport(`{ ${many}, approvers: [U0A, U0B], min_approvals: 2 }`).gates).toContainEqual(
    expect.objectContaining({ minApprovals: 2 }),
  );
  expect(ofImport(`${waiver}, { ${many}, deny: true }`).effect).toBe("deny");
  expect(ofImport(`${waiver}, { ${many}, approvers: [U0DBA] }`)).toMatchObject({
    effect: "gate",
    approvers: ["U0DBA"],
  });
  expect(ofImport("{ tool: change_db, auto_approve: true }").effect).toBe("gate");
  for (const other of [
    "{ tool: change_db, when: 'effect.deleted > 90', deny: true }",
    `{ tool: change_db, when: 'args.sql.contains("DROP")', deny: true }`,
    '{ tool: "*", deny: true }',
    "{ tool: change_db, deny: true }",
  ])
    expect(ofImport(`${waiver}, ${other}`).effect, other).toBe("auto_approve");
});
