import { mkdirSync } from "node:fs";
import { join } from "node:path";
import axe from "axe-core";
import type { Page } from "playwright-core";
import { describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { addAuthenticator, IBAN, press, Q1, reads, startSite, TOKEN, useBrowser } from "./setup.ts";

/**
 * With PICTURES set to a folder, every page is saved there, to be looked at. docs/images/web.png is
 * web-approval-desktop-light.png.
 */
const folder = process.env.PICTURES;
const LOOKS = [
  ["desktop", 1200, "light"],
  ["phone", 360, "dark"],
  ...(folder
    ? [
        ["desktop", 1200, "dark"],
        ["phone", 360, "light"],
      ]
    : []),
] as [string, number, "light" | "dark"][];

const POLICY = `
rules:
  - { tool: write_file, require_approval: true, risk_level: medium, min_approvals: 2 }
  - { tool: delete_db_record, require_approval: true, risk_level: high }
  - { tool: payments__transfer, require_approval: true, risk_level: critical, redact_fields: [iban], require: passkey }`;

async function inspect(page: Page, name: string) {
  await page.evaluate(axe.source);
  for (const [device, width, colorScheme] of LOOKS) {
    await page.setViewportSize({ width, height: 700 });
    await page.emulateMedia({ colorScheme });
    if (folder) {
      mkdirSync(folder, { recursive: true });
      await page.screenshot({ path: join(folder, `web-${name}-${device}-${colorScheme}.png`), fullPage: true });
    }
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ preload: false })");
    const faults = violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
    expect.soft(faults, `${name} on a ${device}`).toEqual([]);
    const overflow = await page.evaluate("document.documentElement.scrollWidth - innerWidth");
    expect.soft(overflow, `${name} fits a ${device}`).toBeLessThanOrEqual(0);
  }
}

describe.skipIf(lacks("chromium"))(
  "clean under axe, and no wider than the screen [needs chromium]",
  { timeout: 240_000 },
  () => {
    const { newPage, signIn } = useBrowser();

    test("signing in, the account and keys", async () => {
      const site = await startSite();
      const page = await newPage();
      await page.goto(site.url);
      await inspect(page, "signed-out");
      await page.goto(await site.link("U0ANA"));
      await inspect(page, "sign-in");
      await press(page, "Sign in");
      await inspect(page, "inbox-empty");
      await addAuthenticator(page);
      await press(page, "Ana");
      await press(page, "Add an authenticator app");
      await press(page, "Ask an admin");
      await inspect(page, "enrol-totp");
      await page.goto(`${site.url}/account/passkey`);
      await inspect(page, "enrol-passkey");
      await press(page, "Create it, and ask an admin");
      await inspect(page, "account");
      await press(page, "API keys");
      await page.getByLabel("Name", { exact: true }).fill("deploy-agent");
      await press(page, "Create the key");
      await page.getByText("Revoke", { exact: true }).last().click();
      await inspect(page, "keys");
      await page.goto(`${site.url}/approvals/apr_none`);
      await inspect(page, "not-found");
    });

    test("approvals, runs and proof", async () => {
      const site = await startSite({ model: true, policy: POLICY });
      const content = "Renew the office lease\nHire a van for the move on 14 March\nArchive last year's invoices\n";
      site.model.script(
        { calls: [{ tool: "read_file", args: { path: "notes/to-do.txt" } }] },
        { content: "That name was wrong.", calls: [{ tool: "read_file", args: { path: "notes/todo.txt" } }] },
        { calls: [{ tool: "write_file", args: { path: "notes/todo.txt", content } }] },
      );
      const write = await site.waiting("We have enough boxes. Put the van on the to-do list instead.");
      site.model.script({ calls: [{ tool: "delete_db_record", args: { table: "users", where: { id: 2 } } }] });
      const rows = await site.waiting("Bob asked us to delete his account");
      const options = [Q1, "reports/q2_sales.csv"];
      site.model.script({
        calls: [{ tool: "ask_human", args: { question: "Which report is out of date?", options } }],
      });
      const question = await site.waiting("Remove the old sales report");
      const args = { to: "Acme Ltd", amount: 12_500, iban: IBAN, token: TOKEN };
      const transfer = await site.ask({ action: "payments__transfer", title: "Pay invoice 2291", args });
      await site.slack.click({ user: "U0BEN", message: await site.card(write.approval), button: "Approve" });

      const page = await signIn(site, "U0ANA");
      await inspect(page, "inbox");
      for (const [name, url] of Object.entries({ rows: rows.url, transfer: transfer.url, edit: `${rows.url}/edit` })) {
        await page.goto(url);
        if (name === "edit") {
          await page.getByLabel("where").fill("{id: 3}");
          await press(page, "Preview the edit");
        }
        await inspect(page, name);
      }
      const sql = `WITH RECURSIVE n (i) AS (SELECT 6 UNION ALL SELECT i + 1 FROM n WHERE i < 150)
INSERT INTO users (id, name, email) SELECT i, 'User ' || i, i || '@example.com' FROM n;
UPDATE orders SET total = total * 2`;
      site.model.script({ calls: [{ tool: "change_db", args: { sql } }] });
      await page.goto((await site.waiting("Add the test users, and double the totals")).url);
      await inspect(page, "effect");
      await press(page, "See all 145 rows");
      await press(page, "Next");
      await reads(page, /Rows 101 to 145 of 145/);
      await inspect(page, "all-rows");
      await page.goto(write.url);
      await reads(page, /Ben approved/);
      await inspect(page, "approval");
      site.model.script({
        content:
          "I updated `notes/todo.txt`.\n\n| Change | Item |\n|-|-|\n| Removed | Order more packing boxes |\n| Added | **Hire a van** |",
      });
      await page.getByLabel("Comment").fill("The date matches the lease.");
      await press(page, "Approve");
      await reads(page, /Done\./);
      await inspect(page, "approved");
      await press(page, "Receipt");
      await inspect(page, "receipt");
      await site.ended(write.runId);
      await page.goto(`${site.url}/runs/${write.runId}`);
      await page.getByText("Result", { exact: true }).first().click();
      await inspect(page, "run");
      await page.goto(`${site.url}/audit?q=${write.approval.id}`);
      await page.getByText("voted to approve").last().click();
      await inspect(page, "audit");

      const asker = await signIn(site, "U0ASKER", { at: question.url });
      await inspect(asker, "question");
      await press(asker, "Runs");
      await inspect(asker, "runs");
    });
  },
);
