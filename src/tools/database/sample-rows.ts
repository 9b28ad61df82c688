import { clip } from "../../shared/base/text/clip.ts";
import type { Effect, RowChange } from "../../shared/rules/calls/effect.ts";
import type { PreviewPart, RowsPart } from "../../shared/rules/calls/preview.ts";
import { type TableName, tableNameForTools } from "../../shared/rules/calls/reach.ts";
import { WRITTEN_ROWS } from "../../shared/rules/redaction/masker.ts";
import type { ChangedRow, ChangedRows } from "./common/change.ts";
import type { Cell } from "./common/session.ts";
import { shortenChangedValue } from "./shorten-values.ts";

const SAMPLE_ROWS = 10;
/** For all of a call's samples together, since they are masked again in every commit. Each change gets one row at least. */
const SAMPLE_CHARACTERS = 200_000;
/** Of a value that has no other to be compared with. */
const CELL_LENGTH = 500;

/** Sample rows for each of the effect's changes, where `changes[i]` holds the rows of `effect.rows[i]`. */
export function buildPreviewParts(
  changes: ChangedRows[],
  effect: Effect,
  isWithheld: (table: TableName) => boolean,
): PreviewPart[] {
  const limits = { rows: SAMPLE_ROWS, characters: SAMPLE_CHARACTERS / changes.length };
  return changes.flatMap((change, at) =>
    isWithheld(change.table) || change.rows.length === 0 ? [] : takeRows(change, effect, at, 0, limits).parts,
  );
}

/** The rows from `start` on, as many as fit within the limits, and at least one. */
export function takeRows(
  change: ChangedRows,
  effect: Effect,
  index: number,
  start: number,
  limits: { rows: number; characters: number },
): { parts: RowsPart[]; count: number } {
  const order = orderColumns(change, effect.rows[index]);
  const sides = { before: [] as Cell[][], after: [] as Cell[][] };
  let characters = 0;
  for (const row of change.rows.slice(start, start + limits.rows)) {
    if (characters >= limits.characters) break;
    const { before, after, size } = shortenRow(row, order);
    sides.before.push(before);
    sides.after.push(after);
    characters += size;
  }
  const { action, table, count, columns } = change;
  const part = (side: "before" | "after", label: string): RowsPart => ({
    type: "rows",
    label,
    columns: order.map((at) => columns[at]?.name ?? ""),
    rows: sides[side],
    total: count,
    change: index,
    side,
    keyColumns: columns.filter(({ isKey }) => isKey).length,
  });
  const oldLabel = `${action === "delete" ? "Deleted from" : "Before, in"} ${tableNameForTools(table)}`;
  return {
    parts: [
      ...(action === "insert" ? [] : [part("before", oldLabel)]),
      ...(action === "delete" ? [] : [part("after", WRITTEN_ROWS)]),
    ],
    count: sides.before.length,
  };
}

/** The key, then the columns that change, then the rest: a card has room only for the start of a wide row. */
function orderColumns({ columns }: ChangedRows, change: RowChange | undefined): number[] {
  const changed = new Set(change?.columns);
  const rank = columns.map(({ name, isKey }) => (isKey ? 0 : changed.has(name) ? 1 : 2));
  return [...columns.keys()].sort((a, b) => (rank[a] ?? 0) - (rank[b] ?? 0));
}

/** `size` counts a value that had to be compared at its full length, so that it bounds the work as well. */
function shortenRow({ before, after }: ChangedRow, order: number[]): { before: Cell[]; after: Cell[]; size: number } {
  let size = 0;
  const old = new Array<Cell>(before ? order.length : 0);
  const now = new Array<Cell>(after ? order.length : 0);
  let place = 0;
  for (const at of order) {
    let from = before?.[at] ?? null;
    let to = after?.[at] ?? null;
    if (isLong(from) || isLong(to)) {
      const isEdited = typeof from === "string" && typeof to === "string" && from !== to;
      if (isEdited) size += measureCell(from) + measureCell(to);
      [from, to] = isEdited ? shortenChangedValue(from as string, to as string) : [clipCell(from), clipCell(to)];
    }
    if (before) old[place] = from;
    if (after) now[place] = to;
    place++;
    size += measureCell(from) + measureCell(to);
  }
  return { before: old, after: now, size };
}

function isLong(cell: Cell): cell is string {
  return typeof cell === "string" && cell.length > CELL_LENGTH;
}

function clipCell(cell: Cell): Cell {
  return isLong(cell) ? clip(cell, CELL_LENGTH) : cell;
}

function measureCell(cell: Cell): number {
  return typeof cell === "string" ? cell.length + 3 : 5;
}
