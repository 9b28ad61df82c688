import { sql } from "kysely";
import { formatBytes } from "../../../../shared/base/text/wording.ts";
import { LIMITS } from "../../../common/limits.ts";
import { UnmeasuredError } from "../../common/change.ts";
import type { Cell, Sql } from "../../common/session.ts";
import type { PostgresConnection } from "../connection.ts";
import type { Heap, MeasuredColumn, MeasuredTable } from "./tables.ts";

// Postgres never changes a row in place: an update makes a new version of it. A version's *place* is the id of its heap
// followed by its `ctid`, as in "16390(0,7)".

/** Versions of a table's rows, by their places. */
export type Versions = Map<string, Cell[]>;

/** A way to look for versions: a FROM clause and its conditions, in which the table is called `t`. */
export type Search = Sql;

export function placeOf(alias: string): Sql {
  return sql`${sql.id(alias, "tableoid")}::text || ${sql.id(alias, "ctid")}::text`;
}

export function heapOf(place: string): string {
  return place.slice(0, place.indexOf("("));
}

export function tooManyBytes(): UnmeasuredError {
  return new UnmeasuredError(`its rows hold more than ${formatBytes(LIMITS.fetchedBytes)}`);
}

export async function readVersions(
  connection: PostgresConnection,
  { columns }: MeasuredTable,
  searches: Search[],
): Promise<Versions> {
  const list = sql.join([...columns.map(({ name }) => sql.id("t", name)), placeOf("t")]);
  const versions: Versions = new Map();
  for (const search of searches) {
    const { rows, cut } = await connection.fetch(sql`SELECT ${list} FROM ${search}`);
    if (cut) throw tooManyBytes();
    for (const cells of rows) versions.set(String(cells.pop()), cells);
  }
  return versions;
}

export async function readPlaces(connection: PostgresConnection, searches: Search[]): Promise<string[]> {
  const places: string[] = [];
  for (const search of searches) {
    for (const [place] of await connection.rows(sql`SELECT ${placeOf("t")} FROM ${search}`)) places.push(String(place));
  }
  return places;
}

/** Maps each of these places to that of its row's latest version. Only a heap that is open can be asked. */
export async function readSuccessors(
  connection: PostgresConnection,
  table: MeasuredTable,
  places: Iterable<string>,
): Promise<Map<string, string>> {
  const successors = new Map<string, string>();
  for (const [heap, tids] of groupByHeap(table, places).filter(([{ isOpen }]) => isOpen)) {
    const rows = await connection.rows(sql`
      SELECT old::text, currtid2(${heap.id}::oid::regclass::text, old)::text FROM unnest(${tids}::tid[]) AS old`);
    for (const [old, latest] of rows) if (old !== latest) successors.set(heap.id + old, heap.id + latest);
  }
  return successors;
}

export function wholeTable({ schema, name, isPartitioned }: MeasuredTable): Sql {
  return isPartitioned ? sql.id(schema, name) : sql`ONLY ${sql.id(schema, name)}`;
}

/** A partition is read through its parent unless this role may read it as freely by its own name. */
export function inHeap(table: MeasuredTable, heap: Heap, condition: Sql): Search {
  if (heap.isOpen && !table.isFiltered) return sql`ONLY ${sql.id(heap.schema, heap.name)} AS t WHERE ${condition}`;
  return sql`${wholeTable(table)} AS t WHERE t.tableoid = ${heap.id}::oid AND ${condition}`;
}

export function atPlaces(table: MeasuredTable, places: Iterable<string>): Search[] {
  // Given the list itself, the planner would test every row of the table against all of it.
  return groupByHeap(table, places).map(([heap, tids]) =>
    inHeap(table, heap, sql`t.ctid = ANY ((SELECT ${tids}::tid[])::tid[])`),
  );
}

/** The rows whose columns `names` hold a tuple from `values`, which has a list for each column, of the given `types`. */
export function withValues(table: MeasuredTable, names: string[], types: MeasuredColumn[], values: Cell[][]): Search[] {
  if (!values[0]?.length) return [];
  const lists = values.map((list) => sql`${toArrayText(list)}::text[]`);
  const aliases = names.map((_, at) => sql.id(`v${at}`));
  // The type's name comes from `format_type`, which quotes it.
  const tests = names.map(
    (name, at) => sql`${sql.id("t", name)} = ${sql.id("w", `v${at}`)}::${sql.raw(types[at]?.type ?? "")}`,
  );
  const wanted = sql`unnest(${sql.join(lists)}) AS w (${sql.join(aliases)})`;
  return [sql`${wholeTable(table)} AS t JOIN ${wanted} ON ${sql.join(tests, sql` AND `)}`];
}

/** Much quicker for long lists than the driver's own. */
function toArrayText(values: Cell[]): string {
  const quote = (value: Cell): Cell => (typeof value === "string" ? `"${value.replace(/["\\]/g, "\\$&")}"` : value);
  return `{${values.map(quote).join(",")}}`;
}

/** Each heap with the text of an array of its places' `ctid`s. */
function groupByHeap({ heaps }: MeasuredTable, places: Iterable<string>): [Heap, string][] {
  const tids = new Map(heaps.map(({ id }): [string, string[]] => [id, []]));
  for (const place of places) {
    const id = heapOf(place);
    tids.get(id)?.push(place.slice(id.length));
  }
  return heaps.flatMap((heap) => {
    const own = tids.get(heap.id) ?? [];
    return own.length > 0 ? [[heap, `{"${own.join('","')}"}`]] : [];
  });
}
