import { describe, expect, test } from "vitest";
import { maskResource } from "../../../src/shared/rules/approvals/mask.ts";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { findNewRedactions } from "../../../src/worker/graph/steps/redaction.ts";
import { GITHUB_TOKEN, IBAN, OTHER_IBAN } from "../../support/redaction.ts";

const DROP = "DROP TABLE users";
const M = "[masked: redacted value]";
const NONE = { redacted: false, masked: false };

/** An approval of a call whose writer is the only source of what it hides. */
function approvalOf(args, more = {}, rest = {}) {
  const written = findNewRedactions({ fields: [], values: [] }, ["iban", "name"], [args]);
  const call = { tool: "db__run", args, free: false, earlierArgs: [] };
  return {
    ...{ id: "apr_1", gates: [], votes: [], requester: { id: "U0ASKER", name: "Asker" } },
    hidden: { ...written, invented: written.values },
    request: { kind: "confirmation", call, schema: {}, ...more },
    ...rest,
  };
}
const externalOf = (args, more = {}) => {
  const approval = approvalOf(args, { kind: "external", key: { name: "ci" }, ...more });
  return { ...approval, hidden: { fields: approval.hidden.fields, values: approval.hidden.values } };
};
const previewOf = (...parts) => ({ summary: "", facts: [], digest: "", parts });
const rows = (label, columns, cells, total = cells.length) => ({ type: "rows", label, columns, rows: cells, total });
const argumentsOf = (approval, reveal = false) =>
  Object.fromEntries(buildApprovalContent(approval, { reveal }).subject.map(({ label, text }) => [label, text]));
const previewText = (approval, reveal = false) =>
  buildApprovalContent(approval, { reveal }).preview.map(({ text }) => text);

describe.each([
  ["a model", approvalOf],
  ["an API caller", externalOf],
])("%s", (_, ask) => {
  test.each([DROP, "users", "reports/q1_sales.csv", "prod-db-01", "eve@example.com", 1000000])(
    "cannot hide the argument %j by putting it under a redacted field too",
    (value) => {
      expect(argumentsOf(ask({ iban: value, other: value }))).toMatchObject({ iban: "[redacted]", other: `${value}` });
    },
  );

  test("does not publish an account number that it repeats, and the approver can reveal the copy", () => {
    const approval = ask({ iban: IBAN, memo: `for ${IBAN}` });
    expect(argumentsOf(approval)).toMatchObject({ iban: "[redacted]", memo: `for ${M}` });
    expect(argumentsOf(approval, true)).toMatchObject({ iban: "[redacted]", memo: `for ${IBAN}` });
  });

  test.each([
    `-- note\niban: ${DROP}`,
    `iban:\n  ${DROP}`,
    `a,iban\n1,${DROP}`,
    `{"iban":{"iban":["${DROP}"]}}`,
    `password="${DROP}"`,
    `-----BEGIN PRIVATE KEY-----\n/srv/Data/${"customers/".repeat(4)}\n${DROP}`,
  ])("cannot keep %j from the approver by dressing it up", (sql) => {
    const approval = ask({ sql });
    expect(buildApprovalContent(approval).marks).toEqual({ redacted: false, masked: true });
    expect([sql, JSON.stringify(sql)]).toContain(argumentsOf(approval, true).sql);
  });
});

test("an account number that follows its field's name in text is never revealed", () => {
  expect(argumentsOf(approvalOf({ text: `to,iban\nacme,${IBAN}` }), true).text).toBe("to,iban\nacme,[redacted]");
});

test("a caller's resource stays in sight, and its title hides what its description gives for a redacted field", () => {
  const approval = externalOf(
    { iban: "users" },
    { resource: "users", title: `Pay ${IBAN}`, description: `iban: ${IBAN}` },
  );
  expect([argumentsOf(approval).Resource, buildApprovalContent(approval).title]).toEqual(["users", "Pay [redacted]"]);
});

describe("a preview", () => {
  test("is not hidden by what the call would write, nor by a dry run that repeats the arguments", () => {
    const preview = previewOf(
      rows("Before", ["role", "iban"], [["admin", IBAN]]),
      rows("After", ["role", "iban"], [["admin", "admin"]]),
      { type: "text", label: "Dry run", text: "iban: admin\nRemoves the admin." },
    );
    expect(previewText(approvalOf({ set: { iban: "admin" } }, { preview }))).toEqual([
      'role: "admin", iban: "[redacted]"',
      'role: "admin", iban: "[redacted]"',
      `iban: ${M}\nRemoves the admin.`,
    ]);
  });

  test("reveals the lines that a diff removes, whatever is written above them, and no value that the file held", () => {
    const text = "@@ -1,2 +1 @@\n-name: Ana Lopez\n+iban:\n-  backups: on";
    const approval = approvalOf({ content: "iban:" }, { preview: previewOf({ type: "diff", label: "", text }) });
    expect(previewText(approval, true)).toEqual([text.replace("Ana Lopez", "[redacted]")]);
  });

  test("hides the cells of a hunk that is far from its table's header", () => {
    const preview = previewOf({
      type: "diff",
      label: "",
      text: "@@ -9 +9 @@\n-7,Ana Lopez,sesame\n+7,Ana Ruiz,swordfish",
    });
    const [text] = previewText(approvalOf({ content: "id,name,password\n7,Ana Ruiz,swordfish" }, { preview }));
    expect(text).not.toMatch(/Ana|sesame|swordfish/);
  });

  test("hides in its summary, facts, notices and changes what an earlier preview held", () => {
    const before = previewOf(rows("Rows", ["iban", "memo"], [[OTHER_IBAN, ""]]));
    const preview = {
      ...previewOf(rows("Rows", ["iban", "memo"], [[IBAN, `was ${OTHER_IBAN}`]])),
      summary: `Closes ${IBAN}.`,
      facts: [{ label: "Account", value: IBAN }],
    };
    const editRefused = { by: { name: "Ana" }, reason: `${IBAN} is taken.` };
    const approval = approvalOf({}, { preview, again: { why: "target_changed", before } }, { editRefused });
    expect(JSON.stringify(buildApprovalContent(approval, { reveal: true }))).not.toMatch(/DE89|FR14/);
  });

  test("masks a cascaded column that repeats the values of rows beyond the sample", () => {
    const preview = previewOf(
      rows("Deleted", ["iban"], [[IBAN]], 40),
      rows("Also deleted", ["id", "payee_iban"], [[1, OTHER_IBAN]], 40),
    );
    expect(previewText(approvalOf({}, { preview }))[1]).toBe(`id: 1, payee_iban: "${M}"`);
  });
});

describe("an approval says that something is hidden", () => {
  const question = (more) => approvalOf({}, {}, { request: { kind: "question", question: "?", options: [], ...more } });
  const vote = { by: { name: "Ana" }, choice: { type: "approve" }, comment: GITHUB_TOKEN };

  test.each([
    ["title", externalOf({}, { title: GITHUB_TOKEN })],
    ["description", externalOf({}, { description: GITHUB_TOKEN })],
    ["task", approvalOf({}, {}, { task: GITHUB_TOKEN })],
    ["summary", approvalOf({}, { preview: { ...previewOf(), summary: GITHUB_TOKEN } })],
    ["facts", approvalOf({}, { preview: { ...previewOf(), facts: [{ label: "", value: GITHUB_TOKEN }] } })],
    ["notices", approvalOf({}, { kind: "unknown_outcome", reason: GITHUB_TOKEN })],
    ["question", question({ question: GITHUB_TOKEN })],
    ["options", question({ options: [GITHUB_TOKEN] })],
    ["comments", approvalOf({}, {}, { votes: [vote] })],
  ])("in its %s", (_, approval) => {
    expect(buildApprovalContent(approval).marks).toEqual({ redacted: false, masked: true });
    expect(buildApprovalContent(approval, { reveal: true }).marks).toEqual(NONE);
  });

  test("but not for text that only looks like a mark, which it points out", () => {
    const { marks, notices } = buildApprovalContent(approvalOf({ memo: "[redacted] [masked: JWT]" }));
    expect([marks, notices]).toEqual([NONE, [expect.stringContaining("only looks like")]]);
  });
});

test("the resource that a passkey signs is masked by the stored values and by shapes alone", () => {
  const approval = approvalOf({ iban: "users" }, { preview: previewOf(rows("Rows", ["iban"], [[IBAN]])) });
  expect(maskResource(approval, `users/${IBAN}?token=abc&k=${GITHUB_TOKEN}`)).toBe(
    `[redacted]/${IBAN}?token=abc&k=[masked: GitHub token]`,
  );
});
