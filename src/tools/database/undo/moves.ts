import { isSameValue, type StoredValue } from "../common/change.ts";
import type { RowValues, StoredKey, StoredTable } from "../common/row-store.ts";

/** What must become of one row. It is inserted if it has no `current`, and deleted if it has no `target`. */
export interface Move {
  table: StoredTable;
  current?: RowValues;
  target?: RowValues;
  /** It waits for the others, whose triggers may do it. */
  isLate: boolean;
  /** For each of the table's unique keys that has an expression: its value now, and in the target. */
  computed?: { current?: string | null; target?: string | null }[];
}

/** A foreign key between two of the tables in hand. */
export interface Link extends Omit<StoredKey, "parent" | "parentColumns"> {
  child: StoredTable;
  parent: StoredTable;
  parentColumns: number[];
}

export function listLinks(tables: StoredTable[]): Link[] {
  return tables.flatMap((child) =>
    child.foreignKeys.flatMap((key) => {
      const parent = tables.find(({ id }) => id === key.parent);
      const parentColumns = key.parentColumns.map((name) => (parent ? findColumn(parent, name) : -1));
      return parent && !parentColumns.includes(-1) ? { ...key, child, parent, parentColumns } : [];
    }),
  );
}

export function findColumn({ columns }: StoredTable, name: string): number {
  const exact = columns.findIndex((column) => column.name === name);
  return exact >= 0 ? exact : columns.findIndex((column) => column.name.toLowerCase() === name.toLowerCase());
}

export function pick(values: RowValues, columns: number[]): StoredValue[] {
  return columns.map((at) => values[at] ?? null);
}

/** Equal where a key takes the values for equal. Undefined if there is no row, or a NULL, which equals nothing. */
export function keyOf(values: RowValues | undefined, columns: number[]): string | undefined {
  const tuple = values && pick(values, columns);
  return !tuple || tuple.includes(null) ? undefined : tuple.join("\0");
}

/** The columns that a move has to write. */
export function listWritten({ table, current, target }: Move): number[] {
  const written: number[] = [];
  for (const [at, { isGenerated }] of table.columns.entries()) {
    if (!isGenerated && target?.[at] !== undefined && !(current && isSameValue(current[at], target[at])))
      written.push(at);
  }
  return written;
}

export function actionOf(move: Move): "insert" | "update" | "delete" | undefined {
  const { current, target } = move;
  if (current && target) return current !== target && listWritten(move).length > 0 ? "update" : undefined;
  return current ? "delete" : target && "insert";
}

export function addTo<Key, Item>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  if (!groups.get(key)?.push(item)) groups.set(key, [item]);
}

/** An identity column takes its old value only in a new row. */
export function splitFixed(move: Move): Move[] {
  const isFixed = move.current && listWritten(move).some((at) => move.table.columns[at]?.isFixed);
  return isFixed
    ? [
        { ...move, target: undefined },
        { ...move, current: undefined },
      ]
    : [move];
}
