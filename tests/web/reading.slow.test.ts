import { decodeHTML } from "entities";
import { describe, expect, test, vi } from "vitest";
import { APPROVALS, RUNS } from "../../src/shared/operations/tables.ts";
import { BASE_CSS } from "../../src/web/pages/style/base.ts";
import { CONTENT_CSS } from "../../src/web/pages/style/content.ts";
import { renderMarkdown } from "../../src/web/pages/views/markdown.ts";
import { renderSample } from "../../src/web/pages/views/sample.ts";
import { lacks } from "../support/needs.ts";
import { DELETE, Q1, startSite, useBrowser } from "./setup.ts";

test("audit rows name who, what and which task, after the records are gone too, but not to an outsider", async () => {
  const site = await startSite();
  const { runId, approval } = await site.waiting();
  const [ana, dan] = [await site.client("U0ANA"), await site.client("U0DAN")];
  const { name: requester } = approval.requester;
  await site.store.transact(async (tx) =>
    tx.audit({ event: "approval.refused", by: { id: "U0DAN", name: "Dan" }, runId, approvalId: approval.id }),
  );
  await site.slack.click({ user: "U0ANA", message: await site.card(approval), button: "Approve" });
  await site.ended(runId);
  const rowsOf = async ({ get }, query: string) =>
    [...(await get(`/audit?${query}`)).text.matchAll(/<\/time><span>(.*?)<\/span>/g)].map(([, row]) => decodeHTML(row));

  const [call, task] = [`“Delete the file ${Q1}”`, `${requester}'s task “${DELETE}”`];
  const whole = await rowsOf(ana, `q=${runId}`);
  expect(whole).toEqual(
    expect.arrayContaining([
      `${requester} gave the task “${DELETE}”.`,
      `The policy required approval of ${call}, in ${task}.`,
      `Ana approved ${call}, in ${task}.`,
      `${task} was completed.`,
    ]),
  );
  expect(await rowsOf(dan, "event=approval")).toEqual([
    `Dan tried to decide on a call, which did not count, in the task ${runId}.`,
  ]);

  const get = site.store.get;
  vi.spyOn(Object.getPrototypeOf(site.store), "get").mockImplementation(async function (table, id) {
    return table === RUNS || table === APPROVALS ? undefined : get.call(this, table, id);
  });
  expect(await rowsOf(ana, `q=${runId}`)).toEqual(whole);
  expect(await rowsOf(ana, "event=call.claimed")).toContain(`A worker started ${call}, in ${task}.`);
});

describe.skipIf(lacks("chromium"))("[needs chromium] tables", () => {
  const { newPage } = useBrowser();

  test.each([375, 800])("at %i px no short value is broken, and on a phone no column is cut", async (width) => {
    const columns = ["id", "name", "email", "phone", "created at"];
    const row = ["1", "Ana de la Cruz", "ana.de.la.cruz@example.com", "+1 555 010 0199", "2026-01-15 09:30"];
    const markdown = (...rows) =>
      [rows[0], rows[0].map(() => "-"), ...rows.slice(1)].map((cells) => `|${cells.join("|")}|`);
    const tables = [
      renderMarkdown(markdown(columns, row, row).join("\n")),
      renderMarkdown(markdown(["id", "phone"], ["1", row[3]]).join("\n")),
      renderSample({ columns, keyColumns: 1, rows: [row, row] }),
      renderSample({ columns, keyColumns: 1, rows: [row.with(3, [{ before: "1", after: "2" }])] }),
    ];
    const page = await newPage({ viewport: { width, height: 700 } });
    await page.setContent(`<style>${BASE_CSS}${CONTENT_CSS} body { padding: 33px }</style>${tables.join("<br>")}`);
    const heights = await page.locator("tbody div").evaluateAll((cells) => cells.map((cell) => cell.offsetHeight));
    expect(heights).toHaveLength(27);
    expect(Math.max(...heights)).toBeLessThan(30);
    const hidden = await page
      .locator(".scrolls")
      .evaluateAll((all) => all.map((one) => one.scrollWidth - one.clientWidth));
    if (width === 375) expect(hidden).toEqual([0, 0, 0, 0]);
    expect(await page.locator("thead:visible").count()).toBe(width === 375 ? 1 : 4);
  });
});
