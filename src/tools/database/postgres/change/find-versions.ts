import { sql } from "kysely";
import type { Cell, Sql } from "../../common/session.ts";
import type { PostgresConnection } from "../connection.ts";
import {
  atPlaces,
  inHeap,
  readPlaces,
  readSuccessors,
  readVersions,
  type Search,
  type Versions,
  wholeTable,
  withValues,
} from "./read-versions.ts";
import { createTupleReader, hasAllAdded, hasAllRemoved, keyNames, type TableDelta } from "./table-delta.ts";
import type { Heap } from "./tables.ts";

/** A table of up to this many pages of 8 KiB is simply scanned, and one of over this many never is. */
const SMALL_PAGES = 256;
const MAX_SCANNED_PAGES = 32_768;
/** How many rows of other sessions may have been appended after ours. */
const APPENDED_ROWS = 2000;

export interface Viewpoints {
  /** Sees the rows as the change has left them. */
  writer: PostgresConnection;
  /** Sees them as they were. */
  observer: PostgresConnection;
  /** The id of the writer's transaction. */
  transactionId: string;
}

/**
 * Finds the versions that the transaction has removed and added, in the cheapest way that accounts for all its writes:
 * from what the statements returned, along keys, at the end of a table, and last by a scan.
 */
export async function findVersions(viewpoints: Viewpoints, deltas: TableDelta[]): Promise<void> {
  const finder = new VersionFinder(viewpoints, deltas);
  for (const delta of deltas) await finder.takeReturned(delta);
  await finder.followKeys();
  // Large tables go last, since the rows of the others may lead to theirs.
  for (const delta of deltas.toSorted((a, b) => countPages(a) - countPages(b))) {
    if (countPages(delta) > SMALL_PAGES) await finder.lookNearby(delta);
    if (countPages(delta) <= MAX_SCANNED_PAGES) await finder.scan(delta);
    await finder.followKeys();
  }
  for (const delta of deltas) await finder.linkMovedKeys(delta);
}

function countPages({ table }: TableDelta): number {
  return table.heaps.reduce((sum, { pages }) => sum + pages, 0);
}

class VersionFinder {
  readonly #viewpoints: Viewpoints;
  readonly #deltas: Map<string, TableDelta>;
  /** For each table, how many of its removed versions have had their foreign keys followed. */
  readonly #followed = new Map<TableDelta, number>();
  #span: number | undefined;

  constructor(viewpoints: Viewpoints, deltas: TableDelta[]) {
    this.#viewpoints = viewpoints;
    this.#deltas = new Map(deltas.map((delta) => [delta.table.id, delta]));
  }

  async takeReturned(delta: TableDelta): Promise<void> {
    const { writer, observer } = this.#viewpoints;
    if (delta.isAllReturned) return this.#addOtherSides(delta);
    const [written, deleted]: [string[], string[]] = [[], []];
    for (const [place, action] of delta.returned) (action === "delete" ? deleted : written).push(place);
    delta.added = await readVersions(writer, delta.table, atPlaces(delta.table, written));
    delta.removed = await readVersions(observer, delta.table, atPlaces(delta.table, deleted));
    delta.passing = delta.returned.size - delta.added.size - delta.removed.size;
    if (delta.passing > 0)
      await this.#addSuccessors(
        delta,
        written.filter((place) => !delta.added.has(place)),
      );
    await this.#addOtherSides(delta);
  }

  /** Follows foreign keys from the removed versions as their actions did, through every level and round every cycle. */
  async followKeys(): Promise<void> {
    for (let isDone = false; !isDone; ) {
      isDone = true;
      for (const delta of this.#deltas.values()) {
        const start = this.#followed.get(delta) ?? 0;
        if (start === delta.removed.size) continue;
        isDone = false;
        this.#followed.set(delta, delta.removed.size);
        await this.#followKeysFrom(delta, start);
      }
    }
  }

  /** What a trigger writes in a large table is nearly always new, or tied by a foreign key to what fired it. */
  async lookNearby(delta: TableDelta): Promise<void> {
    const { table, writes } = delta;
    if (!hasAllAdded(delta) && writes.insert > 0) await this.#addOwn(delta, await this.#searchEnds(delta));
    for (const other of hasAllAdded(delta) && hasAllRemoved(delta) ? [] : this.#deltas.values()) {
      const rows = [...other.removed.values(), ...other.added.values()];
      const ties = [
        ...other.table.children.filter(({ id }) => id === table.id).map((key) => [key.columns, key.childColumns]),
        ...table.children.filter(({ id }) => id === other.table.id).map((key) => [key.childColumns, key.columns]),
      ];
      for (const [theirs = [], ours = []] of ties)
        await this.#addIfRemoved(delta, searchByValues(delta, ours, other, theirs, rows));
    }
    await this.#addOtherSides(delta);
  }

  async scan(delta: TableDelta): Promise<void> {
    const { table, searched, writes } = delta;
    const inHeaps = (condition: Sql): Search[] => table.heaps.map((heap) => inHeap(table, heap, condition));
    if (!hasAllAdded(delta)) {
      await this.#addOwn(delta, inHeaps(await this.#isOwn()));
      searched.added = !table.isFiltered;
      await this.#addOtherSides(delta);
    }
    if (hasAllRemoved(delta)) return;
    await this.#addIfRemoved(delta, inHeaps(sql`age(t.xmax) BETWEEN 0 AND ${sql.lit(await this.#readSpan())}`));
    const isOnlyRepeats = writes.delete === 0 && delta.added.size - delta.removed.size === writes.insert;
    // A version that was also locked bears the id of a group of transactions, which says nothing of who removed it.
    if (!hasAllRemoved(delta) && !isOnlyRepeats) await this.#addIfRemoved(delta, inHeaps(sql`NOT t.xmax = '0'`));
    searched.removed = !table.isFiltered;
  }

  /** Where there is no key, or an update has changed it, Postgres's own links say which versions are one row. */
  async linkMovedKeys(delta: TableDelta): Promise<void> {
    const { table, removed, added, writes } = delta;
    if (writes.update === 0) return;
    const keys = keyNames(table);
    const kept = keys.length > 0 ? removed.size - listVanished(delta, keys, removed.values()).length : 0;
    if (kept === removed.size || kept === added.size) return;
    delta.successors = await readSuccessors(this.#viewpoints.writer, table, removed.keys());
  }

  async #followKeysFrom(delta: TableDelta, start: number): Promise<void> {
    for (const { id, acts, columns, childColumns } of delta.table.children) {
      const child = this.#deltas.get(id);
      if (!acts || !child || child.writes.update + child.writes.delete === 0) continue;
      const vanished = listVanished(delta, columns, [...delta.removed.values()].slice(start));
      const places = await this.#addIfRemoved(child, searchByValues(child, childColumns, delta, columns, vanished));
      for (const place of places) child.cascaded.add(place);
      await this.#addOtherSides(child);
    }
  }

  /** A unique key allows one version at a time. So if one with a key is ours, so is the other that has that key. */
  async #addOtherSides(delta: TableDelta): Promise<void> {
    const { writer, observer } = this.#viewpoints;
    const { table, removed, added } = delta;
    const keys = keyNames(table);
    const sameKeys = (from: Versions, unless: Versions): Search[] => {
      const rows = keys.length > 0 ? listWithout(createTupleReader(table, keys), from.values(), unless) : [];
      return searchByValues(delta, keys, delta, keys, rows);
    };
    if (!hasAllRemoved(delta))
      delta.removed = merge(removed, await readVersions(observer, table, sameKeys(added, removed)));
    if (!hasAllAdded(delta)) delta.added = merge(added, await readVersions(writer, table, sameKeys(removed, added)));
    if (!hasAllAdded(delta) && delta.writes.update > 0) await this.#addSuccessors(delta, delta.removed.keys());
  }

  async #addSuccessors(delta: TableDelta, places: Iterable<string>): Promise<void> {
    const successors = await readSuccessors(this.#viewpoints.writer, delta.table, places);
    for (const [place, latest] of successors) {
      const action = delta.returned.get(place);
      if (action === "insert" || (action && !delta.returned.has(latest))) delta.returned.set(latest, action);
    }
    await this.#addOwn(
      delta,
      atPlaces(
        delta.table,
        [...successors.values()].filter((place) => !delta.added.has(place)),
      ),
    );
  }

  async #addOwn(delta: TableDelta, searches: Search[]): Promise<void> {
    delta.added = merge(delta.added, await readVersions(this.#viewpoints.writer, delta.table, searches));
  }

  /**
   * Returns the places of the removed versions among those that the searches find. A version that the writer cannot see,
   * and that others still see afterwards, was removed by the writer and not by somebody else.
   */
  async #addIfRemoved(delta: TableDelta, searches: Search[]): Promise<string[]> {
    const { writer, observer } = this.#viewpoints;
    const { table, removed } = delta;
    const found = await readPlaces(observer, searches);
    const unknown = found.filter((place) => !removed.has(place));
    const present = new Set(await readPlaces(writer, atPlaces(table, unknown)));
    const absent = unknown.filter((place) => !present.has(place));
    delta.removed = merge(removed, await readVersions(observer, table, atPlaces(table, absent)));
    return found.filter((place) => delta.removed.has(place));
  }

  /** The highest keys, and the last pages. */
  async #searchEnds({ table, writes }: TableDelta): Promise<Search[]> {
    const isOwn = await this.#isOwn();
    const [key, ...others] = table.columns.filter(({ isKey }) => isKey);
    const lastPages = (heap: Heap): Search => {
      const first = `(${Math.max(0, heap.pages - SMALL_PAGES - writes.insert)},0)`;
      return inHeap(table, heap, sql`t.ctid >= ${first}::tid AND ${isOwn}`);
    };
    if (!key?.hasRunTimeDefault || others.length > 0 || !/int/.test(key.type)) return table.heaps.map(lastPages);
    const name = sql.id(key.name);
    const highest = sql`SELECT ${name} FROM ${wholeTable(table)} ORDER BY 1 DESC LIMIT ${sql.lit(writes.insert + APPENDED_ROWS)}`;
    return [sql`${wholeTable(table)} AS t WHERE t.${name} = ANY (ARRAY(${highest})) AND ${isOwn}`];
  }

  /** A version that the writer sees, though the transaction that made it is still open, is the writer's own. */
  async #isOwn(): Promise<Sql> {
    const maker = sql`(${this.#viewpoints.transactionId}::int8 - age(t.xmin))`;
    const span = sql.lit(-(await this.#readSpan()));
    return sql`CASE WHEN age(t.xmin) BETWEEN ${span} AND 0 THEN txid_status(${maker}) = 'in progress' END`;
  }

  /** How many ids were given out from the writer's own on. Its subtransactions have ids among those. */
  async #readSpan(): Promise<number> {
    const { observer, transactionId } = this.#viewpoints;
    const own = String(BigInt(transactionId) % 2n ** 32n);
    this.#span ??= Number((await observer.rows(sql`SELECT age(${own}::xid)`))[0]?.[0]);
    return this.#span;
  }
}

/** Those of these removed versions whose values in the columns no added version has. */
function listVanished({ table, added }: TableDelta, names: string[], rows: Iterable<Cell[]>): Cell[][] {
  return listWithout(createTupleReader(table, names), rows, added);
}

function listWithout(readTuple: (cells: Cell[]) => Cell, rows: Iterable<Cell[]>, others: Versions): Cell[][] {
  if (others.size === 0) return [...rows];
  const taken = new Set<Cell>();
  for (const cells of others.values()) taken.add(readTuple(cells));
  return [...rows].filter((cells) => !taken.has(readTuple(cells)));
}

/** Looks in the columns `names` of one table for the values that `rows` of another have in `sourceNames`. */
function searchByValues(
  target: TableDelta,
  names: string[],
  source: TableDelta,
  sourceNames: string[],
  rows: Cell[][],
): Search[] {
  const { columns } = source.table;
  const places = sourceNames.map((name) => columns.findIndex((column) => column.name === name));
  const complete = rows.filter((cells) => places.every((at) => cells[at] !== null));
  return withValues(
    target.table,
    names,
    places.flatMap((at) => columns[at] ?? []),
    places.map((at) => complete.map((cells) => cells[at] ?? null)),
  );
}

function merge(known: Versions, found: Versions): Versions {
  if (known.size === 0) return found;
  for (const [place, cells] of found) known.set(place, cells);
  return known;
}
