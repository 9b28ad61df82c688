import type { Cell } from "../../common/session.ts";
import { createTupleReader, keyNames, type TableDelta } from "./table-delta.ts";

/** The places of one row's removed version and of its added one. An insert and a delete lack one of them. */
export type VersionPair = [removed: string | undefined, added: string | undefined];

/** Says which removed and added versions are the same row. `isSet` tests for a column that the statements assign. */
export function pairVersions(delta: TableDelta, isSet: (column: string) => boolean, mayInsert: boolean): VersionPair[] {
  const { table, successors, returned, whole } = delta;
  const [removed, added] = [new Map(delta.removed), new Map(delta.added)];
  const pairs: VersionPair[] = [];
  const pair = (old: string, now: string | undefined): void => {
    pairs.push([old, now]);
    removed.delete(old);
    added.delete(now ?? "");
  };

  /** Pairs those that have the same values in these columns, each in its turn. */
  function pairBy(names: string[], isCandidate: (place: string) => boolean = () => true): void {
    if (removed.size === 0 || added.size === 0) return;
    const readTuple = createTupleReader(table, names);
    const waiting = new Map<Cell, string[]>();
    for (const [place, cells] of [...removed].reverse()) {
      const tuple = readTuple(cells);
      if (!waiting.get(tuple)?.push(place)) waiting.set(tuple, [place]);
    }
    for (const [place, cells] of added) {
      const old = isCandidate(place) ? waiting.get(readTuple(cells))?.pop() : undefined;
      if (old) pair(old, place);
    }
  }

  for (const [old, now] of successors) if (added.has(now)) pair(old, now);
  const keys = keyNames(table);
  const all = table.columns.map(({ name }) => name);
  pairBy(keys.length > 0 ? keys : all);
  // Postgres keeps no link to a row that has moved to another partition, or whose table was written anew.
  if (table.isPartitioned || whole?.isRewritten || table.heaps.some(({ isOpen }) => !isOpen)) {
    for (const place of removed.keys()) if (returned.get(place) === "delete") pair(place, undefined);
    const isUpdated = (place: string): boolean => {
      const action = returned.get(place);
      return action ? action === "update" : !mayInsert || whole?.action === "update";
    };
    const unset = all.filter((name) => !isSet(name));
    for (const names of [unset, keys.filter((name) => unset.includes(name)), []]) pairBy(names, isUpdated);
  }

  for (const place of removed.keys()) pairs.push([place, undefined]);
  for (const place of added.keys()) pairs.push([undefined, place]);
  return pairs;
}
