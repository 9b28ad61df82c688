import { qualifiedTableName } from "../../../shared/rules/calls/reach.ts";
import type { ChangedRow, ChangedRows } from "../common/change.ts";
import type { Cell } from "../common/session.ts";

const CAUSES = ["statement", "cascade", "trigger"];

/** The same for the same group of rows in two measurements. */
export function changeId({ table, action, cause }: Pick<ChangedRows, "table" | "action" | "cause">): string {
  return JSON.stringify([qualifiedTableName(table), action, cause]);
}

/** Puts the statements' own rows first, and each table's rows in the order of their keys. */
export function sortChanges(changes: ChangedRows[]): ChangedRows[] {
  for (const { rows, columns } of changes) {
    const keys = placesOf(columns, ({ isKey }) => isKey);
    const order = keys.length > 0 ? keys : [...columns.keys()];
    const [first = 0] = order;
    if (order.length === 1 && rows.every((row) => typeof identityOf(row)[first] === "number"))
      sortByNumber(rows, first);
    else rows.sort((a, b) => compareRows(identityOf(a), identityOf(b), order));
  }
  return changes.toSorted(
    (a, b) => CAUSES.indexOf(a.cause) - CAUSES.indexOf(b.cause) || (changeId(a) < changeId(b) ? -1 : 1),
  );
}

/** The places of the columns that get a new value: all of an insert's, and those that differ in an update. */
export function writtenPlaces({ action, columns, rows }: ChangedRows): number[] {
  if (action !== "update") return action === "insert" ? [...columns.keys()] : [];
  let same = [...columns.keys()];
  for (const { before, after } of rows) {
    if (!before || !after) continue;
    for (const at of same) {
      if (before[at] !== after[at]) same = same.filter((other) => other !== at);
      // One string for both sides frees memory, and makes every later comparison instant.
      else after[at] = before[at] ?? null;
    }
  }
  return placesOf(columns, (_, at) => !same.includes(at));
}

export function placesOf<T>(items: T[], test: (item: T, at: number) => boolean): number[] {
  return items.flatMap((item, at) => (test(item, at) ? at : []));
}

/** The side by which a row is known: as it was, unless it is new. */
export function identityOf({ before, after }: ChangedRow): Cell[] {
  return before ?? after ?? [];
}

/** The usual case. With the keys side by side in memory, it is several times quicker. */
function sortByNumber(rows: ChangedRow[], at: number): void {
  const keys = Float64Array.from(rows, (row) => Number(identityOf(row)[at]));
  const order = Uint32Array.from(rows.keys()).sort((a, b) => (keys[a] ?? 0) - (keys[b] ?? 0));
  const unsorted = rows.slice();
  for (let place = 0; place < rows.length; place++) rows[place] = unsorted[order[place] ?? 0] ?? {};
}

function compareRows(a: Cell[], b: Cell[], order: number[]): number {
  for (const at of order) {
    const [left = null, right = null] = [a[at], b[at]];
    if (left === right) continue;
    if (left === null || right === null || typeof left !== typeof right) return typeof left < typeof right ? -1 : 1;
    return left < right ? -1 : 1;
  }
  return 0;
}
