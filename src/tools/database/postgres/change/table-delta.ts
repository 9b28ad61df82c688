import type { Cell } from "../../common/session.ts";
import type { Versions } from "./read-versions.ts";
import type { MeasuredTable, WriteCounts } from "./tables.ts";

/** What is known so far of the versions that a transaction has removed from one table, and added to it. */
export interface TableDelta {
  table: MeasuredTable;
  /** The writes in each of its heaps, and in all of them. A row that is written twice counts twice. */
  writesByHeap: Map<string, WriteCounts>;
  writes: WriteCounts;
  /** Versions that were there before, and are not now. */
  removed: Versions;
  added: Versions;
  /** How many versions are known to have been both added and removed again. */
  passing: number;
  /** A search has covered the whole table for this side. */
  searched: { removed: boolean; added: boolean };
  /** The places that the statements returned, with what they did there. */
  returned: Map<string, keyof WriteCounts>;
  /** Its only writes are those of one statement, which returned the rows themselves. `returned` is then empty. */
  isAllReturned?: true;
  /** The places of the removed versions that a foreign key's action leads to. */
  cascaded: Set<string>;
  /** From a removed version to the added one of the same row, where keys cannot tell. */
  successors: Map<string, string>;
  /** Set if a change of the schema has dropped or rewritten every row. `count` is all that is known of too many. */
  whole?: { action: "update" | "delete"; count: number; isRewritten: boolean };
}

export function createDelta(table: MeasuredTable, counts: Map<string, WriteCounts>): TableDelta {
  const writesByHeap = new Map(
    table.heaps.map(({ id }) => [id, counts.get(id) ?? { insert: 0, update: 0, delete: 0 }]),
  );
  const sum = (action: keyof WriteCounts): number =>
    [...writesByHeap.values()].reduce((n, each) => n + each[action], 0);
  return {
    table,
    writesByHeap,
    writes: { insert: sum("insert"), update: sum("update"), delete: sum("delete") },
    removed: new Map(),
    added: new Map(),
    passing: 0,
    searched: { removed: false, added: false },
    returned: new Map(),
    cascaded: new Set(),
    successors: new Map(),
  };
}

/** Each update or delete removes one version. So once as many are found, there are no more. */
export function hasAllRemoved({ searched, removed, passing, writes }: TableDelta): boolean {
  return searched.removed || removed.size + passing >= writes.update + writes.delete;
}

export function hasAllAdded({ searched, added, passing, writes }: TableDelta): boolean {
  return searched.added || added.size + passing >= writes.update + writes.insert;
}

/** Returns a function that gives a row's values in these columns as one text. */
export function createTupleReader({ columns }: MeasuredTable, names: string[]): (cells: Cell[]) => Cell {
  const places = names.map((name) => columns.findIndex((column) => column.name === name));
  const [only = 0] = places;
  return places.length === 1
    ? (cells) => cells[only] ?? null
    : (cells) => JSON.stringify(places.map((at) => cells[at]));
}

export function keyNames({ columns }: MeasuredTable): string[] {
  return columns.filter(({ isKey }) => isKey).map(({ name }) => name);
}
