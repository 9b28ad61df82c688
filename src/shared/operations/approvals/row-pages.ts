import { brotliDecompressSync } from "node:zlib";
import type { Approval } from "../../rules/approvals/approval.ts";
import type { Preview, RowsPart } from "../../rules/calls/preview.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

/** Beside the approval and not in it, since an approval is read and written at every vote. */
const ROW_PAGES: Table<string> = { name: "rows" };
const KEPT_AFTER_VERDICT_MS = 3_600_000;

/** Moves the rows that a new preview brings into their own records, and gives the approval without them. */
export function saveRowPages(tx: Transaction, approval: Approval, before: Approval | undefined): Approval {
  const [preview, ids] = [getPreview(approval), listPageIds(approval)];
  for (const id of before ? listPageIds(before) : []) if (!ids.includes(id)) tx.remove(ROW_PAGES, id);
  if (!preview?.rowPages) return approval;

  const { verdict, expiresAt } = approval;
  const isNew = preview.rowPages.some(({ data }) => data !== undefined);
  const hasNewEnd = expiresAt !== before?.expiresAt || verdict?.at !== before.verdict?.at;
  const life = Math.max(1, (verdict?.at ?? expiresAt) + KEPT_AFTER_VERDICT_MS - Date.now());
  for (const [at, id] of isNew || hasNewEnd ? ids.entries() : []) {
    const data = preview.rowPages[at]?.data;
    if (data !== undefined && !verdict) tx.put(ROW_PAGES, id, data);
    tx.expire(ROW_PAGES, id, life);
  }
  if (!isNew) return approval;
  const rowPages = verdict ? undefined : preview.rowPages.map(({ change, count }) => ({ change, count }));
  return { ...approval, request: { ...approval.request, ...{ preview: { ...preview, rowPages } } } };
}

/** The rows of the preview's `rowPages[at]`, unmasked. Undefined once they have been dropped. */
export async function loadRowPage(store: Store, approval: Approval, at: number): Promise<RowsPart[] | undefined> {
  const id = listPageIds(approval)[at];
  const data = id && (await store.get(ROW_PAGES, id));
  if (!data) return undefined;
  const parts = JSON.parse(brotliDecompressSync(Buffer.from(data, "base64")).toString()) as RowsPart[];
  const [before, after] = parts;
  for (const [row, cells] of after?.rows.entries() ?? []) {
    if (cells.length > 0) cells.push(...(before?.rows[row]?.slice(cells.length) ?? []));
  }
  return parts;
}

function getPreview({ request }: Approval): Preview | undefined {
  return "preview" in request ? request.preview : undefined;
}

/** An edit makes a new preview, whose rows are other records. */
function listPageIds(approval: Approval): string[] {
  const { rowPages = [], digest = "" } = getPreview(approval) ?? {};
  return rowPages.map((_, at) => `${approval.id}:${digest.slice(0, 16)}:${at}`);
}
