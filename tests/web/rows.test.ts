import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { openApproval } from "../../src/shared/operations/approvals/open-approval.ts";
import { applySystemEvent, saveApproval } from "../../src/shared/operations/approvals/record-event.ts";
import { loadRowPage } from "../../src/shared/operations/approvals/row-pages.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { MAX_ROW_PAGE_BYTES } from "../../src/shared/rules/calls/preview.ts";
import type { ChangedRows } from "../../src/tools/database/common/change.ts";
import { packRowPages } from "../../src/tools/database/row-pages.ts";
import { askAbout, closeAccounts, previewOf } from "../bot/effects.setup.ts";
import { asker } from "../bot/records.ts";
import { changedRows } from "../support/row-effects.ts";
import { mockCore } from "../support/store.ts";
import { startSite } from "./setup.ts";

const HOUR = 3_600_000;

function withAllRows(changes: ChangedRows[], digest = "d") {
  const preview = previewOf(changes);
  return { ...preview, digest, rowPages: packRowPages(changes, preview.effect, preview.parts) };
}

test("a change that fits in its sample has no pages", () => {
  expect(withAllRows(closeAccounts(10)).rowPages).toBeUndefined();
});

test("the pages stop at their limit, and a small change is not crowded out", () => {
  const noise = Array.from({ length: 14_000 }, (_, id) => ({ before: [id, randomBytes(360).toString("base64")] }));
  const { rowPages } = withAllRows([changedRows("delete", "noise", ["id", "v"], noise), closeAccounts(50)[1]]);
  expect(rowPages[0]).toMatchObject({ change: 1, count: 50 });
  expect(rowPages.reduce((sum, { count }) => sum + count, 0)).toBeLessThan(14_000);
  const bytes = rowPages.reduce((sum, { data }) => sum + Buffer.byteLength(data, "base64"), 0);
  expect(bytes).toBeLessThanOrEqual(MAX_ROW_PAGE_BYTES);
});

test("the rows are stored beside the approval, replaced by an edit, and dropped an hour after the verdict", async () => {
  const { store } = mockCore();
  const draft = askAbout(withAllRows(closeAccounts(2500)));
  await store.transact(async (tx) => openApproval(tx, draft));
  const lives = async () => Promise.all((await store.redis.keys("*rows*")).map((key) => store.redis.pttl(key)));
  const stored = await store.getOrThrow(APPROVALS, draft.id);
  expect(JSON.stringify(stored).length).toBeLessThan(5000);
  expect((await lives()).map((ms) => Math.round(ms / HOUR))).toEqual([25, 25, 25]);

  const { request } = askAbout(withAllRows(closeAccounts(20), "other"));
  await store.transact(async (tx) => saveApproval(tx, { ...stored, request }, stored));
  await applySystemEvent(store, draft.id, { type: "cancel", by: asker });
  expect((await lives()).map((ms) => Math.round(ms / HOUR))).toEqual([1]);
});

test("a page gives back both sides of an update, whole", async () => {
  const { store } = mockCore();
  const rows = Array.from({ length: 11 }, (_, id) => ({ before: [id, "a", null, 1], after: [id, "b", null, 1] }));
  const draft = askAbout(withAllRows([changedRows("update", "t", ["id", "v", "w", "x"], rows)]));
  await store.transact(async (tx) => openApproval(tx, draft));
  const [before, after] = await loadRowPage(store, await store.getOrThrow(APPROVALS, draft.id), 0);
  expect(before.rows.map((row, at) => ({ before: row, after: after.rows[at] }))).toEqual(rows);
});

test("the page shows every row, masked, to those who may see the approval", async () => {
  const site = await startSite();
  const rows = Array.from({ length: 1050 }, (_, id) => ({
    before: [id, `p${id}@example.com`, `<b>mail p${id}@example.com`],
  }));
  const preview = withAllRows([changedRows("delete", "people", ["id", "email", "note"], rows)]);
  const more = { hidden: { fields: ["email"], values: [] }, onSlack: false, runId: undefined };
  const [whole, cut] = [preview, { ...preview, rowPages: preview.rowPages.slice(0, 1) }].map((each, at) =>
    askAbout(each, {}, { ...more, id: `apr_${at}` }),
  );
  await site.store.transact(async (tx) => [whole, cut].map((draft) => openApproval(tx, draft)));
  const ana = await site.client("U0ANA");

  expect((await ana.get("/approvals/apr_0")).text).toMatch(/rows\?change=0">See all 1,050 rows/);
  const last = (await ana.get("/approvals/apr_0/rows?change=0&page=11")).text;
  expect(last).toContain("Rows 1,001 to 1,050 of 1,050");
  expect(last).toMatch(/<code>1049<.*\[redacted\].*&lt;b&gt;mail \[redacted\]/);
  expect(last).not.toMatch(/p\d+@example|>Next</);
  for (const query of ["page=12", "page=0", "page=x", "change=7"])
    expect((await ana.get(`/approvals/apr_0/rows?${query}`)).status).toBe(404);
  expect((await (await site.client("U0DAN")).get("/approvals/apr_0/rows")).status).toBe(404);

  expect((await ana.get("/approvals/apr_1")).text).toContain("See the first 1,000 rows");
  expect((await ana.get("/approvals/apr_1/rows")).text).toContain("Only the first 1,000 rows could be kept");
  await site.store.redis.del(await site.store.redis.keys("*rows*"));
  expect((await ana.get("/approvals/apr_0/rows")).text).toContain("These rows are no longer kept");
});
