import type { Effect, RowChange } from "../../../shared/rules/calls/effect.ts";
import type { ChangedColumn, ChangedRows } from "../common/change.ts";
import type { Cell } from "../common/session.ts";
import { changeId, identityOf, writtenPlaces } from "./changed-rows.ts";

// A deleted row is compared whole, and so is a copy that a trigger keeps. If a column of such rows keeps changing, the
// call could never run. So the preview after a drift leaves that column out, and says so.

/** A checksum of each column that the digest covers. It only points to a column: the digest decides what may run. */
export function computeChecksums(change: ChangedRows, runTime: string[]): [string, number][] {
  const { action, columns, rows } = change;
  const written = new Set(writtenPlaces(change));
  const isKeyed = columns.some(({ isKey }) => isKey);
  return columns.flatMap(({ name, isKey, stated }, at): [string, number][] => {
    const isRunTime = runTime.includes(name);
    if (isRunTime && (action === "insert" || !stated)) return [];
    if (action === "update" && isKeyed && !isKey && !written.has(at)) return [];
    let sum = 0;
    for (const row of rows) {
      sum = (sum + hashCell(identityOf(row)[at])) | 0;
      if (action === "update" && written.has(at) && !isRunTime) sum = (sum + 31 * hashCell(row.after?.[at])) | 0;
    }
    return [[name, sum]];
  });
}

/**
 * For each change, the columns to leave out from now on. It adds none unless the same rows are hit as were shown, and
 * every value that the statements themselves set is as it was.
 */
export function findBusyColumns(changes: ChangedRows[], now: RowChange[], shown: Effect | undefined): string[][] {
  const earlier = now.map((change) => shown?.rows.find((old) => changeId(old) === changeId(change)));
  const known = earlier.map((old) => old?.busyColumns ?? []);
  const differing = changes.map(({ columns }, at) => findDifferingColumns(columns, now[at], earlier[at]));
  const isOnlyBusy =
    shown?.rows.length === now.length &&
    changes.every(
      (change, at) => change.count === earlier[at]?.count && mayLeaveOut(change, differing[at] ?? [], now[at], changes),
    );
  if (!isOnlyBusy) return known;
  return known.map((names, at) => [...names, ...(differing[at] ?? []).map(({ name }) => name)]);
}

function findDifferingColumns(columns: ChangedColumn[], now?: RowChange, earlier?: RowChange): ChangedColumn[] {
  const [before, after] = [new Map(earlier?.checksums), new Map(now?.checksums)];
  const isCompared = (name: string): boolean =>
    before.has(name) && after.has(name) && !earlier?.busyColumns?.includes(name);
  return columns.filter(({ name }) => isCompared(name) && before.get(name) !== after.get(name));
}

function mayLeaveOut(
  change: ChangedRows,
  differing: ChangedColumn[],
  shown: RowChange | undefined,
  all: ChangedRows[],
): boolean {
  const { action, columns } = change;
  const isIncidental = (column: ChangedColumn): boolean => {
    if (action === "insert") return !column.stated && isCopy(change, column, all);
    const isKept = !shown?.columns?.includes(column.name) || shown.runTimeColumns?.includes(column.name);
    return !column.isKey && Boolean(isKept);
  };
  if (!differing.every(isIncidental)) return false;
  // Without a key, the other columns have to show that these are the same rows.
  return action === "insert" || columns.some(({ isKey }) => isKey) || differing.length * 2 <= columns.length;
}

/** Whether it holds a whole row, or has the name of a column that another table's changed rows leave as it was. */
function isCopy(change: ChangedRows, column: ChangedColumn, all: ChangedRows[]): boolean {
  const at = change.columns.indexOf(column);
  if (change.rows.some(({ after }) => /^[{("]/.test(String(after?.[at])))) return true;
  const keepsColumn = (other: ChangedRows): boolean => {
    const place = other.columns.findIndex(({ name }) => column.name.replace(/^(old|new)_/, "") === name);
    return place >= 0 && !writtenPlaces(other).includes(place);
  };
  return all.some(keepsColumn);
}

/** FNV-1a. */
function hashCell(cell: Cell | undefined): number {
  const text = String(cell);
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}
