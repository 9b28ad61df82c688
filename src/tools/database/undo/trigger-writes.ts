import type { StoredValue } from "../common/change.ts";
import type { RowStore, RowWrite, StoredTable } from "../common/row-store.ts";
import { addTo, keyOf, type Link, pick } from "./moves.ts";
import type { RewoundRow } from "./rewind.ts";

// Triggers fire again in an undo, and no role of ours may turn them off. Some then redo what the undo also does: they
// add to a total that is being restored, or make a row that is being put back. These writes keep that from doubling.

/** Whether a trigger on one of the tables seems to insert into `table`. */
export function isRemade(table: StoredTable, tables: StoredTable[]): boolean {
  const name = table.name.name.toLowerCase();
  return tables.some(({ triggerCode }) =>
    [...triggerCode.toLowerCase().matchAll(/\binto\b[^(;]*/g)].some(([target]) => target.includes(name)),
  );
}

/** Removes the rows that triggers added along with a row that is going, unless the database does so itself. */
export function releaseKeptRows(rows: RewoundRow[], links: Link[]): void {
  for (let isGrowing = rows.some(({ isKept }) => isKept); isGrowing; ) {
    isGrowing = false;
    for (const { child, parent, columns, parentColumns, actsOnDelete, cascadesUpdate } of links) {
      const parents = rows.filter(({ table }) => table === parent);
      const staying = new Set(parents.map(({ target }) => keyOf(target, parentColumns)));
      const going = new Set(
        parents
          .filter(({ target }) => !(target ? cascadesUpdate : actsOnDelete))
          .map(({ current }) => keyOf(current, parentColumns)),
      );
      for (const row of rows) {
        const key = row.isKept && row.table === child ? keyOf(row.target, columns) : undefined;
        if (key === undefined || !going.has(key) || staying.has(key)) continue;
        row.target = undefined;
        isGrowing = true;
      }
    }
  }
}

/**
 * Deletes what triggers will have made in the place of the rows that are about to be inserted into the table: rows
 * that share a unique value, a restored parent or all values with one of them. None of those exists now.
 */
export async function clearRemadeRows(
  store: RowStore,
  table: StoredTable,
  rows: RewoundRow[],
  links: Link[],
): Promise<RowWrite[]> {
  const own = rows.filter((row) => row.table === table);
  const inserted = own.flatMap(({ current, target }) => (!current && target ? [target] : []));
  const others = own.flatMap(({ current, target }) => (current && target ? [target] : []));
  const content = [...table.columns.keys()].filter(
    (at) =>
      !table.address.includes(at) &&
      !/time|date/i.test(table.columns[at]?.type ?? "") &&
      inserted.every((values) => values[at] !== undefined),
  );
  const searches: [number[], (key: string | undefined) => boolean][] = [
    ...table.uniqueKeys
      .filter(
        ({ expression, columns }) => !expression && (table.isVirtual || table.columns[columns[0] ?? 0]?.name !== ""),
      )
      .map(({ columns }): [number[], (key: string | undefined) => boolean] => [columns, (key) => key !== undefined]),
    [content, () => content.length > 0],
  ];
  for (const { child, parent, columns, parentColumns } of links) {
    if (child !== table || parent === table) continue;
    const restored = new Set(
      rows.filter((row) => row.table === parent && !row.current).map(({ target }) => keyOf(target, parentColumns)),
    );
    searches.push([columns, (key) => key !== undefined && restored.has(key)]);
  }
  const writes: RowWrite[] = [];
  for (const [match, applies] of searches) {
    const tuples = new Map<string, StoredValue[]>();
    for (const values of inserted)
      if (applies(keyOf(values, match))) tuples.set(JSON.stringify(pick(values, match)), pick(values, match));
    if (tuples.size === 0) continue;
    for (const values of [...others, ...(await store.find(table, match, [...tuples.values()]))])
      tuples.delete(JSON.stringify(pick(values, match)));
    if (tuples.size > 0) writes.push({ table, action: "delete", match, set: [], rows: [...tuples.values()] });
  }
  return writes;
}

/** Sets right, at the end, what triggers have done to rows that were already restored. Children go before parents. */
export function correctRestoredRows(rows: RewoundRow[], tablesInOrder: StoredTable[]): RowWrite[] {
  if (!tablesInOrder.some(({ triggerCode }) => triggerCode)) return [];
  const groups = new Map<string, [RewoundRow, number[]][]>();
  for (const row of rows) {
    const { table, current, target, isLate, derived } = row;
    if (!target || table.address.length === 0 || table.address.some((at) => target[at] === undefined)) continue;
    // A trigger that only counts the row's own updates would count this one too.
    const places = !current ? [...target.keys()] : isLate || tablesInOrder.length > 1 ? [...derived] : [];
    const set = places.filter((at) => {
      const column = table.columns[at];
      return (
        column?.mayUpdate &&
        !column.isGenerated &&
        !column.isFixed &&
        !table.address.includes(at) &&
        target[at] !== undefined
      );
    });
    if (set.length > 0) addTo(groups, `${table.id} ${isLate} ${set}`, [row, set]);
  }
  const writes = [...groups.values()].map((group): [RowWrite, boolean] => {
    const [[{ table, isLate }, set]] = group as [[RewoundRow, number[]]];
    const tuples = group.map(([{ target = [] }]) => pick(target, [...table.address, ...set]));
    return [{ table, action: "update", match: table.address, set, rows: tuples }, isLate];
  });
  writes.sort(
    ([a, isLateA], [b, isLateB]) =>
      Number(isLateA) - Number(isLateB) || tablesInOrder.indexOf(b.table) - tablesInOrder.indexOf(a.table),
  );
  // Correcting one total may disturb another that is made from it.
  const late = writes.filter(([, isLate]) => isLate);
  return [...writes, ...(late.length > 1 ? late : [])].map(([write]) => write);
}
