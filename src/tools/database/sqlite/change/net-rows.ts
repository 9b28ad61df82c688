import { type ChangedRow, type ChangedRows, isSameValue, type StoredValue } from "../../common/change.ts";
import type { Cell } from "../../common/session.ts";
import { toCell } from "../stored-values.ts";
import type { TrackedRow, TrackedTable } from "./tracked-table.ts";

export interface NetRows {
  changes: ChangedRows[];
  /** Rows that a statement wrote, and that kept their values. */
  unchanged: number;
}

/** What differs between the table as it was and as it is. The table must be settled. */
export function findNetRows(table: TrackedTable): NetRows {
  const { name, columns, places, shape } = table;
  const groups = new Map<string, ChangedRows>();
  const lostColumn = places.length < columns.length;
  let unchanged = 0;
  for (const row of joinReplacedRows(table)) {
    const { before, after, writtenBy, deletedBy } = row;
    if (!before && !after) continue;
    const isSame = before && after && !lostColumn && before.every((value, at) => isSameValue(value, after[at]));
    if (isSame) {
      if (writtenBy === "statement") unchanged++;
      continue;
    }
    const action = !before ? "insert" : after ? "update" : "delete";
    const cause = (after ? (writtenBy ?? deletedBy) : (deletedBy ?? writtenBy)) ?? "statement";
    const group = groups.get(action + cause) ?? { table: { name }, action, cause, count: 0, columns, rows: [] };
    if (group.count++ === 0) groups.set(action + cause, group);
    group.rows.push(toChangedRow(row, columns.length, shape.hiddenRowid !== undefined));
  }
  return { changes: [...groups.values()], unchanged };
}

/** A row that was deleted and one that was inserted with its key are one row. Without a key, all values must agree. */
function joinReplacedRows({ rows, columns, shape }: TrackedTable): TrackedRow[] {
  if (rows.every((row) => row.before)) return rows;
  const keys = columns.flatMap(({ isKey }, at) => (isKey ? at : []));
  // A virtual table's key is its rowid.
  const identify = (values: StoredValue[], address: StoredValue[]): string =>
    JSON.stringify(shape.isVirtual ? address : keys.length > 0 ? keys.map((at) => values[at]) : values);
  const deleted = new Map<string, TrackedRow[]>();
  for (const row of rows) {
    const identity = row.before && !row.after && identify(row.before, row.firstAddress);
    if (identity && !deleted.get(identity)?.push(row)) deleted.set(identity, [row]);
  }
  if (deleted.size === 0) return rows;
  const joined = new Set<TrackedRow>();
  return rows
    .map((row) => {
      const old = !row.before && row.after ? deleted.get(identify(row.after, row.address))?.pop() : undefined;
      if (!old) return row;
      joined.add(old);
      return { ...row, before: old.before, firstAddress: old.firstAddress };
    })
    .filter((row) => !joined.has(row));
}

function toChangedRow(
  { before, after, firstAddress, address }: TrackedRow,
  width: number,
  hasHiddenRowid: boolean,
): ChangedRow {
  const row: ChangedRow = { before: before && toCells(before, width), after: after && toCells(after, width) };
  if (row.before !== before || row.after !== after) row.stored = { before, after };
  if (hasHiddenRowid) row.rowids = [firstAddress[0] ?? null, address[0] ?? null];
  return row;
}

/** Most rows are their own cells, and are not copied. */
function toCells(values: StoredValue[], width: number): Cell[] {
  if (values.length === width && !values.some(Array.isArray)) return values as Cell[];
  return Array.from({ length: width }, (_, at) => toCell(values[at] ?? null));
}
