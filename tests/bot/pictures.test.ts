import { join } from "node:path";
import Sqlite from "libsql";
import { describe, expect, onTestFinished, test } from "vitest";
import { drawCard, drawShortCard } from "../../src/bot/views/card.ts";
import { drawEditForm } from "../../src/bot/views/edit-form.ts";
import { drawFactorNotice } from "../../src/bot/views/factor-notice.ts";
import { drawChangesForm, drawCodeForm, drawCommentForm } from "../../src/bot/views/forms.ts";
import { drawFullView } from "../../src/bot/views/full-view.ts";
import { drawHome } from "../../src/bot/views/home.ts";
import { drawAnswerForm } from "../../src/bot/views/question-form.ts";
import { drawReminder } from "../../src/bot/views/reminder.ts";
import { drawHelpReply, drawLoginReply, drawPendingReply, drawRunListReply } from "../../src/bot/views/replies.ts";
import { drawRunMessage } from "../../src/bot/views/run-message.ts";
import { drawWithheldAnswer, drawWithheldCard, drawWithheldStatus } from "../../src/bot/views/withheld-messages.ts";
import type { Approval } from "../../src/shared/rules/approvals/approval.ts";
import type { Confirmation } from "../../src/shared/rules/approvals/edit-arguments.ts";
import { Q1, untilCard } from "../support/bot.ts";
import { openBrowser, screenshot } from "../support/screenshot.ts";
import { validateMessage, validateView } from "../support/slack/index.ts";
import { type Surface, textOf } from "../support/slack/reading.ts";
import { startWorld } from "../support/world.ts";
import { AT, ana, approvalOf, asker, baseUrl, ben, callTo, gate, runOf } from "./records.ts";

/*
 * With PICTURES set to a folder, these are also drawn there, which takes Chromium.
 *   The README's card:  PICTURES=docs/images npx vitest run tests/bot/pictures -t README
 *   Every surface:      PICTURES=/some/folder npx vitest run tests/bot/pictures -t surface
 */
async function draw(surfaces: Record<string, Surface>, width?: number) {
  for (const surface of Object.values(surfaces))
    expect(surface.type ? validateView(surface) : validateMessage(surface)).toEqual([]);
  const folder = process.env.PICTURES;
  if (!folder) return;
  const browser = await openBrowser();
  onTestFinished(() => browser.close());
  for (const [name, surface] of Object.entries(surfaces))
    await screenshot(surface, join(folder, `${name}.png`), { browser, width });
}

const CUSTOMERS = `
  CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, closed_at TEXT);
  CREATE TABLE invoices (id INTEGER PRIMARY KEY, customer_id INTEGER, total REAL, status TEXT);
  CREATE TRIGGER clean_up AFTER DELETE ON customers BEGIN DELETE FROM invoices WHERE customer_id = old.id; END;
  INSERT INTO customers VALUES
    (41, 'Acme Freight', '2024-03-28'), (42, 'Birch & Sons', '2024-07-15'), (43, 'Cobalt Labs', '2024-11-02'),
    (44, 'Delta Print', NULL);
  WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 1199)
  INSERT INTO invoices SELECT 7001 + i, 41 + i % 4, 120.25 + i * 37 % 800, iif(i % 50 = 1, 'unpaid', 'paid') FROM n;`;

describe("pictures", { timeout: 240_000 }, () => {
  const policy = "rules: [{ tool: delete_db_record, require_approval: true, risk_level: high, min_approvals: 2 }]";
  const removeAlice = { tool: "delete_db_record", args: { table: "users", where: { id: 1 } } };

  test("the README's card comes from a real run", async () => {
    const world = await startWorld({
      model: true,
      policy: "rules: [{ tool: change_db, require_approval: true, risk_level: high }]",
    });
    const database = new Sqlite(world.database);
    database.exec(CUSTOMERS);
    database.close();
    const sql = "DELETE FROM customers WHERE closed_at < '2025-01-01'";
    world.model.script({ calls: [{ tool: "change_db", args: { sql } }] });
    const { message } = await untilCard(world, "remove the accounts that were closed before 2025");
    expect(textOf(message)).toMatch(/Deletes 903 rows in 2 tables.*900 rows deleted by a trigger.*Can be undone/s);
    await draw({ card: message }, 540);
  });

  test("every kind of surface is one that Slack accepts", async () => {
    const world = await startWorld({ model: true, policy });
    const real = async (task: string, tool: string, args: object) => {
      world.model.script({ calls: [{ tool, args }] });
      return (await world.approval(await world.task(task))) as Confirmation;
    };
    const remove = await real("delete the q1 sales file", "delete_file", { path: Q1 });
    const write = await real("we need a van", "write_file", {
      path: "notes/todo.txt",
      content: "Renew the office lease\nHire a van\n",
    });
    const big = await real("count to 99", "write_file", {
      path: "count.txt",
      content: Array.from({ length: 99 }, (_, n) => n + 1).join("\n"),
    });
    const rows = await real("remove Alice Archer's account", removeAlice.tool, removeAlice.args);
    const update = await real("Dev is back", "update_db", {
      table: "users",
      where: { id: 4 },
      set: { status: "active" },
    });

    const pay = callTo("bank__transfer", {
      to: "Acme",
      amount: 12_000,
      iban: "DE89370400440532013000",
      memo: `ghp_${"a1B2c3".repeat(6)}`,
    });
    const hidden = { fields: ["iban"], values: [] };
    const transfer = approvalOf(
      { kind: "confirmation", call: pay, schema: {} },
      { hidden, task: "pay Acme's invoice" },
    ) as Confirmation;
    const question = (options: string[], multiple = false) =>
      approvalOf(
        { kind: "question", question: "Which reports do you mean?", options, multiple },
        { task: "tidy the reports" },
      );
    const before = {
      ...remove.request.preview,
      facts: [{ label: "Size", value: "25 bytes" }],
      parts: [{ type: "text", label: "", text: "month,region,units,revenue" }],
    };
    const vote = { by: ana, via: "slack", at: AT, choice: { type: "approve" }, comment: "It is in the archive." };
    const cards = {
      ...{ remove, write, big, rows, update, transfer },
      code: { ...remove, gates: [{ ...gate, factor: "totp" }] },
      passkey: { ...transfer, gates: [{ ...gate, factor: "passkey" }] },
      enrolment: approvalOf({ kind: "enrolment", factor: "passkey", fingerprint: "KQTX-BMVD" }, { runId: undefined }),
      drift: { ...remove, request: { ...remove.request, again: { why: "target_changed", before } } },
      editing: { ...remove, edit: { by: ana, args: {} } },
      approved: { ...remove, votes: [vote], verdict: { type: "approved", at: AT }, aftermath: { type: "done" } },
      changes: { ...remove, verdict: { type: "changes_requested", by: ben, note: "Archive it first.", at: AT } },
      expired: { ...transfer, verdict: { type: "expired", at: AT } },
      unknown: approvalOf({
        kind: "unknown_outcome",
        call: remove.request.call,
        reason: "The worker stopped in mid-call.",
        evidence: `There is no file ${Q1}.`,
      }),
      review: approvalOf({
        kind: "result_review",
        call: callTo("query_db", { sql: "SELECT name FROM users" }),
        output: "name\nAlice Archer\nBob Baker",
        failed: false,
      }),
      choice: question(["Q1", "Q2"]),
      several: question(["Q1", "Q2", "Q3"], true),
      external: approvalOf(
        {
          ...{
            kind: "external",
            call: callTo("deploy", { version: "4.2.0" }),
            key: { id: "", name: "release-bot" },
            wishes: {},
            fingerprint: "",
          },
          ...{
            title: "Deploy billing",
            resource: "billing",
            actor: "release agent",
            description: "Ships the new invoice layout.",
            metadata: { build: 812 },
          },
        },
        { runId: undefined, gates: [{ ...gate, rule: "rule 3 (deploy)", risk: "critical" }] },
      ),
      key: approvalOf(
        { kind: "key_request", email: "ana@example.com", clientName: "Release agent", userCode: "WDJB-MJHT" },
        { runId: undefined },
      ),
    } as Record<string, Approval>;
    const runs = [
      await world.run(remove.runId ?? ""),
      runOf({ state: { status: "completed", answer: "Done.", at: AT } }),
    ];
    const approversOf = ({ request }: Approval) =>
      ({ question: [asker.id], key_request: [ana.id] })[request.kind] ?? gate.approvers;
    await draw({
      ...Object.fromEntries(
        Object.entries(cards).map(([name, each]) => [
          `card-${name}`,
          drawCard(each, { approvers: approversOf(each), baseUrl }),
        ]),
      ),
      "card-short": drawShortCard(big, { approvers: gate.approvers, baseUrl }),
      "card-deferred": drawCard(
        { ...remove, deferred: [{ type: "vote", choice: { type: "approve" }, by: ben, via: "web", revision: 1 }] },
        { approvers: gate.approvers, baseUrl },
      ),
      "shared-card": drawWithheldCard(remove),
      "shared-run": drawWithheldStatus(runs[0]),
      "shared-answer": drawWithheldAnswer(runs[1]),
      "shared-run-in-dm": drawRunMessage(runs[0], "C0CONNECT", true),
      "modal-all": drawFullView(write, { page: 0, canDecide: true, reveal: false, baseUrl }),
      "modal-reveal": drawFullView(transfer, { page: 0, canDecide: true, reveal: true, baseUrl }),
      "modal-edit": drawEditForm(update),
      "modal-changes": drawChangesForm(remove),
      "modal-comment": drawCommentForm(remove),
      "modal-code": drawCodeForm(cards.code),
      "modal-comment-code": drawCommentForm(cards.code),
      "modal-all-passkey": drawFullView(cards.passkey, { page: 0, canDecide: true, reveal: false, baseUrl }),
      "reply-login": drawLoginReply(`${baseUrl}/sign-in/${"x".repeat(43)}`),
      "reply-factor": drawFactorNotice({
        type: "replaced",
        factor: "totp",
        person: ana,
        at: AT,
        voucher: { type: "operator" },
      }),
      "modal-answer": drawAnswerForm(cards.several),
      "reply-run": drawRunMessage(runs[0], "C0NOBOT"),
      "reply-reminder": drawReminder(remove, "reminder", [ana.id]),
      "reply-help": drawHelpReply("/agent"),
      "reply-status": drawRunListReply(runs, "Your latest runs"),
      "reply-pending": drawPendingReply([remove, cards.choice], false),
      home: drawHome([cards.unknown, cards.choice], runs, { command: "/agent", baseUrl }),
    });
  });
});
