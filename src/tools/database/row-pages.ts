import { brotliCompressSync, constants } from "node:zlib";
import type { Effect } from "../../shared/rules/calls/effect.ts";
import { MAX_ROW_PAGE_BYTES, type PreviewPart, type RowPage, type RowsPart } from "../../shared/rules/calls/preview.ts";
import type { ChangedRows } from "./common/change.ts";
import { takeRows } from "./sample-rows.ts";

const PAGE = { rows: 1000, characters: 256_000 };
/** Comparing long values is slow, and the rehearsal has a deadline. */
const MAX_MS = 1500;

/**
 * Every row of the changes whose `samples` are not all of them, compressed, until the limit of bytes or of time. Small
 * changes come first, so that a large one cannot crowd them out.
 */
export function packRowPages(changes: ChangedRows[], effect: Effect, samples: PreviewPart[]): RowPage[] | undefined {
  const wanted = [...changes.entries()]
    .filter(([at, { rows }]) =>
      samples.some((part) => part.type === "rows" && part.change === at && part.rows.length < rows.length),
    )
    .sort(([, a], [, b]) => a.rows.length - b.rows.length);
  if (wanted.length === 0) return undefined;

  const deadline = performance.now() + MAX_MS;
  const pages: RowPage[] = [];
  let bytes = 0;
  for (const [at, change] of wanted) {
    for (let start = 0; start < change.rows.length; ) {
      const { parts, count } = takeRows(change, effect, at, start, PAGE);
      dropRepeatedCells(parts);
      const packed = brotliCompressSync(JSON.stringify(parts), { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
      bytes += packed.length;
      if (bytes > MAX_ROW_PAGE_BYTES || performance.now() > deadline) return pages;
      pages.push({ change: at, count, data: packed.toString("base64") });
      start += count;
    }
  }
  return pages;
}

/** The columns that an update leaves alone come last, and are kept on the old side only. */
function dropRepeatedCells([before, after]: RowsPart[]): void {
  for (const [at, row] of after?.rows.entries() ?? []) {
    const old = before?.rows[at] ?? [];
    while (row.length > 1 && row.at(-1) === old[row.length - 1]) row.pop();
  }
}
