import type { Cell } from "../../common/session.ts";
import type { Versions } from "./read-versions.ts";
import { createTupleReader, keyNames, type TableDelta } from "./table-delta.ts";

/** Is given the places of one row's removed version and of its added one. An insert and a delete lack one of them. */
type PairVisitor = (removed: string | undefined, added: string | undefined) => void;

/** Says which removed and added versions are the same row. `isSet` tests for a column that the statements assign. */
export function pairVersions(
  delta: TableDelta,
  { isSet, mayInsert }: { isSet(column: string): boolean; mayInsert: boolean },
  visit: PairVisitor,
): void {
  const { table, successors, returned, whole } = delta;
  let { removed, added } = delta;

  /** Pairs those that have the same values in these columns, each in its turn. The others are left over. */
  function pairBy(names: string[], isCandidate: (place: string) => boolean = () => true): void {
    if (removed.size === 0 || added.size === 0) return;
    const readTuple = createTupleReader(table, names);
    // Nearly every tuple is one row's, and a list for each would double the memory.
    const first = new Map<Cell, string>();
    const others = new Map<Cell, string[]>();
    removed.forEach((cells, place) => {
      const tuple = readTuple(cells);
      if (!first.has(tuple)) first.set(tuple, place);
      else if (!others.get(tuple)?.push(place)) others.set(tuple, [place]);
    });
    for (const places of others.values()) places.reverse();
    added = filter(added, (place, cells) => {
      const tuple = readTuple(cells);
      const old = isCandidate(place) ? (first.get(tuple) ?? others.get(tuple)?.pop()) : undefined;
      if (old === undefined) return true;
      first.delete(tuple);
      visit(old, place);
      return false;
    });
    const left = new Set([...first.values(), ...[...others.values()].flat()]);
    removed = left.size === 0 ? new Map() : filter(removed, (place) => left.has(place));
  }

  if (successors.size > 0) {
    const links = new Map([...successors].filter(([, now]) => added.has(now)));
    const linked = new Set(links.values());
    for (const [old, now] of links) visit(old, now);
    removed = filter(removed, (place) => !links.has(place));
    added = filter(added, (place) => !linked.has(place));
  }
  const keys = keyNames(table);
  const all = table.columns.map(({ name }) => name);
  pairBy(keys.length > 0 ? keys : all);

  // Postgres keeps no link to a row that has moved to another partition, or whose table was written anew.
  if (added.size > 0 && (table.isPartitioned || whole?.isRewritten || table.heaps.some(({ isOpen }) => !isOpen))) {
    for (const place of removed.keys()) if (returned.get(place) === "delete") visit(place, undefined);
    removed = filter(removed, (place) => returned.get(place) !== "delete");
    const isUpdated = (place: string): boolean => {
      const action = returned.get(place);
      return action ? action === "update" : !mayInsert || whole?.action === "update";
    };
    const unset = all.filter((name) => !isSet(name));
    for (const names of [unset, keys.filter((name) => unset.includes(name)), []]) pairBy(names, isUpdated);
  }

  for (const place of removed.keys()) visit(place, undefined);
  for (const place of added.keys()) visit(undefined, place);
}

function filter(versions: Versions, keeps: (place: string, cells: Cell[]) => boolean): Versions {
  const kept: Versions = new Map();
  versions.forEach((cells, place) => {
    if (keeps(place, cells)) kept.set(place, cells);
  });
  return kept;
}
