import { clip } from "../../../shared/base/text/clip.ts";
import type { RowsPart } from "../../../shared/rules/calls/preview.ts";
import type { Cell } from "../../database/common/session.ts";

export const SAMPLE_ROWS = 10;
const CELL_LENGTH = 500;

/** The first rows, in the form of a preview that redaction can mask. */
export function sampleRows(label: string, columns: string[], rows: Cell[][]): RowsPart {
  const first = rows
    .slice(0, SAMPLE_ROWS)
    .map((row) => row.map((cell) => (typeof cell === "string" ? clip(cell, CELL_LENGTH) : cell)));
  return { type: "rows", label, columns, rows: first, total: rows.length };
}
