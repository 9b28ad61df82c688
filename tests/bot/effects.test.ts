import pc from "picocolors";
import { describe, expect, it } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { drawFullView } from "../../src/bot/views/full-view.ts";
import { drawHome } from "../../src/bot/views/home.ts";
import { drawApproval } from "../../src/cli/terminal/draw-approval.ts";
import type { Approval } from "../../src/shared/rules/approvals/approval.ts";
import type { Preview } from "../../src/shared/rules/calls/preview.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { buildApprovalView } from "../../src/shared/views/approval-view.ts";
import { changedRows, effectOf, measuredEffect, rowChange } from "../support/row-effects.ts";
import { validateMessage, validateView } from "../support/slack/block-kit.ts";
import { buttonsOf, pingsOf, textOf } from "../support/slack/reading.ts";
import { askAbout, CLOSE_SQL, closeAccounts, edit, previewOf } from "./effects.setup.ts";
import { ana, baseUrl, runOf } from "./records.ts";

function cardOf(approval: Approval) {
  const card = drawCard(approval, { approvers: [ana.id], baseUrl });
  expect(validateMessage(card)).toEqual([]);
  return card;
}
function fullViewOf(approval: Approval) {
  const view = drawFullView(approval, { page: 0, canDecide: true, reveal: false, baseUrl });
  expect(validateView(view)).toEqual([]);
  return view;
}
const onCard = (approval: Approval) => textOf({ blocks: cardOf(approval).blocks });
const inTerminal = (approval: Approval) =>
  drawApproval(buildApprovalView(approval, ana), { colors: pc.createColors(false), width: 400 });
const CHANNELS = { card: onCard, "full view": (each: Approval) => textOf(fullViewOf(each)), terminal: inTerminal };
const count = (text: string, part: string) => text.split(part).length - 1;
const redacting = (...fields: string[]) => ({ hidden: { fields, values: [] } });

describe.each(Object.entries(CHANNELS))("an effect in the %s", (_, draw) => {
  it("has the line, who asked and why, the warnings, the tables, the rows and the SQL, in that order", () => {
    const changes = closeAccounts();
    const preview = previewOf(changes, measuredEffect(changes, { warnings: ["It locks invoices."] }));
    const text = draw(askAbout(preview, { args: { sql: CLOSE_SQL } }, { task: "remove closed accounts" }));
    const parts = [
      "Deletes 903 rows in 2 tables",
      "Asked by",
      "remove closed accounts",
      "It locks invoices.",
      "3 rows deleted by the statement",
      "900 rows deleted by a trigger",
      "Acme Freight",
      "of 900)",
      "DELETE FROM customers",
    ];
    expect(parts.map((part) => count(text, part))).toEqual(parts.map(() => 1));
    expect(parts.toSorted((a, b) => text.indexOf(a) - text.indexOf(b))).toEqual(parts);
  });

  it("shows a new file's content once", () => {
    const effect = effectOf({ files: [{ path: "my notes.txt", action: "create" }] });
    const parts = [{ type: "diff", label: "New content", text: "@@ -0,0 +1,1 @@\n+Hire a van" } as const];
    const args = { path: "my notes.txt", content: "Hire a van" };
    const text = draw(askAbout({ ...previewOf([], effect), parts }, { tool: "write_file", args }));
    expect([count(text, "my notes.txt"), count(text, "Hire a van")]).toEqual([1, 1]);
  });

  it("says why it was not rehearsed, with the estimate", () => {
    const effect = effectOf({ rows: [rowChange("delete", 2_000_000, "logs")], unmeasured: "it takes over 5 s" });
    const text = draw(askAbout(previewOf([], effect)));
    expect(text).toContain("Not rehearsed: deletes about 2,000,000 rows from logs");
    expect(count(text, "because it takes over 5 s")).toBe(1);
  });

  it("shows changes far apart in megabytes of text", () => {
    const text = (...words: string[]) => words.join(" lorem ipsum".repeat(90_000));
    const shown = draw(askAbout(edit(text("", " 30 days", " Ann", ""), text("", " 90 days", " Bob", ""))));
    expect(shown).toMatch(/30 days.* → .*90 days/);
    expect(shown).toMatch(/Ann.* → .*Bob/);
  });

  it.each([100, 5000])("names the paths that change in JSON with %i other items", (length) => {
    const items = Array.from({ length }, (_, id) => `{"id": ${id}}`).join(", ");
    const json = (last: string) => `{"items": [${items}, ${last}]}`;
    const shown = draw(askAbout(edit(json('{"n": 9007199254740993}'), json('{"n": 9007199254740992, "a b": []}'))));
    expect(shown).toContain(`.items[${length}].n: 9007199254740993 → 9007199254740992`);
    expect(shown).toContain(`.items[${length}]["a b"]: ⟨absent⟩ → []`);
  });
});

describe("a value", () => {
  const change = (preview: Preview, more = {}) => buildApprovalContent(askAbout(preview, {}, more)).preview[0]?.text;

  it.each([
    [null, "", 'NULL → ""'],
    [null, "NULL", 'NULL → "NULL"'],
    [1, "1", '1 → "1"'],
    ["9223372036854775807", "0.10", "9223372036854775807 → 0.10"],
    ["\\x00ff", '{1,NULL,"a b"}', '\\x00ff → {1,NULL,"a b"}'],
    ["a b", "a  b\r\n", "a␣b → a␣␣b␍↵"],
    ["a b", "a\u00a0b", "a␣b → a⟨U+00A0⟩b"],
    ['{"a":1}', '{"a": 1}', '{"a":1} → {"a":␣1}'],
    ["a", "b → c\nid 2", 'a → "b → c\\nid 2"'],
    ["[1, 2, 3]", "[0, 1, 2, 3]", "[0]: ⟨absent⟩ → 0"],
  ])("%j is told from %j", (before, after, shown) => {
    expect(change(edit(before, after))).toBe(`id 1\n  v${shown.startsWith("[") ? "" : ": "}${shown}`);
  });

  it("is still shown to change where the policy hides it", () => {
    expect(change(edit("a@example.com", "b@example.com"), redacting("v"))).toContain("v: [redacted] → [redacted]");
  });

  it.each([1000, 1_000_000])("is masked before it is cut, %i characters in", (length) => {
    const padding = "lorem ipsum\n".repeat(length / 12);
    const key = (middle: string) =>
      `${padding}-----BEGIN PRIVATE KEY-----\n${`${"QUJD".repeat(16)}\n`.repeat(20)}${middle}\n${"QUJD".repeat(16)}\n-----END PRIVATE KEY-----\n${padding}`;
    expect(change(edit(key("T2xk".repeat(16)), key("bmV3".repeat(16))))).toMatch(
      /^id 1\n {2}v: …\[masked: private key\]… → …\[masked: /,
    );
    const json = (ssn: string) => JSON.stringify({ padding, person: { ssn: { number: ssn }, age: ssn.length } });
    const shown = change(edit(json("078-05-1120"), json("219099999")), redacting("ssn"));
    expect(shown).toContain("v.person.age: 11 → 9");
    expect(shown).not.toMatch(/1120|9999/);
    const csv = (ssn: string) => `name,ssn\n${"Ann,none\n".repeat(length / 9)}Bob,${ssn}\nCy,none\n`;
    expect(change(edit(csv("078-05-1120"), csv("219-09-9999")), redacting("ssn"))).not.toMatch(/1120|9999/);
  });

  it("is not shown if it is made at run time, or keeps changing", () => {
    const changes = [
      changedRows("insert", "audit", ["id", "what"], [{ after: [8812, "closed"] }], "trigger"),
      changedRows("delete", "users", ["id", "last_seen"], [{ before: [1, "12:00:07"] }]),
    ];
    const effect = measuredEffect(changes);
    Object.assign(effect.rows[0], { runTimeColumns: ["id"] });
    Object.assign(effect.rows[1], { busyColumns: ["last_seen"] });
    const text = onCard(askAbout(previewOf(changes, effect)));
    expect(text).toContain("id is made at run time");
    expect(text).toContain("In users, last_seen keeps changing, and is left out");
    expect(text).not.toMatch(/8812|12:00:07/);
  });
});

describe("the card of an effect", () => {
  it("leads with the line, which is the notification too", () => {
    const card = cardOf(askAbout(previewOf(closeAccounts())));
    expect(card.blocks[0]).toMatchObject({ type: "header", text: { text: "Deletes 903 rows in 2 tables" } });
    expect(card.text).toContain("Deletes 903 rows in 2 tables");
  });

  it("draws the statement that update_db amounts to, masked, in place of its arguments", () => {
    const args = { table: "t", set: { v: "it's", "Paid On": null }, where: { email: "bob@example.com", note: null } };
    const text = onCard(askAbout(edit("a", "it's"), { tool: "update_db", args }, redacting("email")));
    expect(text).toContain(`UPDATE t\nSET v = 'it''s', "Paid On" = NULL\nWHERE email = '[redacted]' AND note IS NULL`);
    expect(text).not.toMatch(/where:|table:|bob@/);
  });

  it("masks in the SQL what an insert puts in a redacted column", () => {
    const preview = previewOf([changedRows("insert", "t", ["id", "ssn"], [{ after: [1, "078-05-1120"] }])]);
    const args = { sql: "INSERT INTO t VALUES (1, '078-05-1120')" };
    const text = onCard(askAbout(preview, { args }, { ...redacting("ssn"), task: "add 078-05-1120" }));
    expect(text).toContain("INSERT INTO t VALUES (1, '[masked: redacted value]')");
    expect(text).not.toContain("1120");
  });

  it("lets no value in a redacted column hide a word of the SQL", () => {
    const preview = previewOf([changedRows("insert", "t", ["id", "ssn"], [{ after: [1, "salaries"] }])]);
    const args = { sql: "INSERT INTO t SELECT id, 'salaries' FROM salaries" };
    expect(onCard(askAbout(preview, { args }, redacting("ssn")))).toContain(
      "SELECT id, [masked: redacted value] FROM salaries",
    );
  });

  it("offers Approve only if all of the SQL is on it", () => {
    const ask = (ids: number) =>
      askAbout(edit(1, 2), { args: { sql: `DELETE FROM t WHERE id IN (${[...Array(ids).keys()].join(", ")})` } });
    expect(buttonsOf(cardOf(ask(40)))).toContain("Approve");
    expect(buttonsOf(cardOf(ask(4000)))).not.toContain("Approve");
    expect(textOf(fullViewOf(ask(4000)))).toContain("3999)");
  });

  it("stays within Slack's limits, and pings nobody, however much changes", () => {
    const long = '<!channel> "'.repeat(200);
    const columns = ["id", ...Array.from({ length: 40 }, (_, at) => `${long}${at}`)];
    const row = { before: columns.map(() => `a${long}`), after: columns.map(() => `b${long}`) };
    const changes = Array.from({ length: 30 }, (_, at) => changedRows("update", `${long}${at}`, columns, [row, row]));
    const many = Array(30).fill(long);
    const effect = measuredEffect(changes, { warnings: many, notes: many, irreversible: long });
    const card = cardOf(
      askAbout(previewOf(changes, effect), { args: { sql: long }, before: edit(1, 2) }, { task: `${long}.` }),
    );
    expect(JSON.stringify(card.blocks).length).toBeLessThan(12_500);
    expect(pingsOf(card).filter((id) => /channel/.test(id))).toEqual([]);
  });

  it("leaves the Home tab within its limit of blocks", () => {
    const changes = [...closeAccounts(3), ...closeAccounts(3)];
    const effect = measuredEffect(changes, { warnings: ["a"], notes: ["b"], irreversible: "c" });
    const waiting = Array.from({ length: 6 }, (_, at) => askAbout(previewOf(changes, effect), {}, { id: `apr_${at}` }));
    const home = drawHome(waiting, Array(10).fill(runOf()), { command: "/agent", baseUrl });
    expect(validateView(home)).toEqual([]);
    expect(textOf(home)).toContain("More are waiting");
  });

  it("names a file once, and shows its diff in place of its content", () => {
    const effect = effectOf({ files: [{ path: "notes/todo.txt", action: "update" }] });
    const parts = [{ type: "diff", label: "Changes", text: "@@ -1,1 +1,1 @@\n-Buy a van\n+Hire a van" } as const];
    const args = { path: "notes/todo.txt", content: "Hire a van\n" };
    const text = onCard(askAbout({ ...previewOf([], effect), parts }, { tool: "write_file", args }));
    expect([count(text, "notes/todo.txt"), count(text, "Hire a van")]).toEqual([1, 1]);
  });
});

describe("after drift", () => {
  const changed = (before: Preview, after: Preview) =>
    buildApprovalContent(askAbout(after, { before })).changes.map(({ label, text }) => `${label}: ${text}`);

  it("gives the counts that differ", () => {
    expect(changed(previewOf(closeAccounts()), previewOf(closeAccounts(1200)))).toEqual([
      "invoices, deleted by a trigger: 900 → 1,200 rows",
    ]);
  });

  it("gives the values that differ, and not those of a column that the change leaves alone", () => {
    const raise = (from: string, to: string, seen: number) =>
      previewOf([
        changedRows("update", "t", ["id", "seen", "price"], [{ before: [1, seen, from], after: [1, seen, to] }]),
      ]);
    expect(changed(raise("10.00", "10.50", 1), raise("12.00", "12.60", 2))).toEqual([
      "What differs in t: id 1, price\n  first shown: 10.00 → 10.50\n  now: 12.00 → 12.60",
    ]);
  });

  it("names the rows that came and went", () => {
    const remove = (...rows: [number, string][]) =>
      previewOf([
        changedRows(
          "delete",
          "t",
          ["id", "status"],
          rows.map((before) => ({ before })),
        ),
      ]);
    expect(changed(remove([1, "open"], [2, "open"]), remove([2, "paid"], [3, "open"]))).toEqual([
      "What differs in t: id 2, status: was open, is now paid\nNew: id 3\nNo longer: id 1",
    ]);
  });
});
