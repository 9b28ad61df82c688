import { sql } from "kysely";
import { formatCount } from "../../../../shared/base/text/wording.ts";
import { tableNameForTools } from "../../../../shared/rules/calls/reach.ts";
import { LIMITS } from "../../../common/limits.ts";
import { UnmeasuredError } from "../../common/change.ts";
import type { Cell } from "../../common/session.ts";
import type { PostgresConnection } from "../connection.ts";
import { toTableName } from "../reach-search.ts";
import type { PostgresInspection } from "./inspect.ts";
import { inHeap, readSuccessors, readVersions, type Search, type Versions } from "./read-versions.ts";
import { createDelta, type TableDelta } from "./table-delta.ts";
import { type MeasuredTable, readMeasuredTables, type WriteCounts } from "./tables.ts";

// While a table's schema is being changed, no other connection can read it. So the writer reads it whole, before and after.

/** A table as it was before the statements. It has no versions if they are too many. */
export interface TableCopy {
  table: MeasuredTable;
  count: number;
  versions: Versions | undefined;
  /** For each column that a statement drops, how many rows have a value in it. */
  dropped: [column: string, values: number][];
}

/** Copies the tables that the statements will both lock whole and change the rows of. */
export async function copyLockedTables(
  writer: PostgresConnection,
  inspection: PostgresInspection,
): Promise<TableCopy[]> {
  const { hazards, statements, resolve } = inspection;
  const steps = statements.flatMap(({ schemaSteps }) => schemaSteps);
  const altered = steps.flatMap(
    ({ table, blocks }) => (table && blocks === "reads and writes" && resolve(table)?.id) || [],
  );
  const locked = new Set([...hazards.truncated, ...altered]);
  for (const id of locked) for (const child of hazards.relations.get(id)?.children ?? []) locked.add(child);
  if (![...locked].some((id) => hazards.written.has(id))) return [];

  const copies: TableCopy[] = [];
  for (const table of await readMeasuredTables(writer, [...hazards.written])) {
    if (!table.heaps.some(({ id }) => locked.has(id))) continue;
    const dropped = steps.flatMap(({ table: name, droppedColumn }) =>
      name && resolve(name)?.id === table.id && table.columns.some((column) => column.name === droppedColumn)
        ? (droppedColumn ?? [])
        : [],
    );
    copies.push(await copyTable(writer, table, dropped));
  }
  return copies;
}

async function copyTable(writer: PostgresConnection, table: MeasuredTable, dropped: string[]): Promise<TableCopy> {
  if (!table.isReadable || table.isFiltered) {
    throw new UnmeasuredError(`this role cannot read all the rows of ${table.name}`);
  }
  const heaps = table.heaps.map(({ schema, name }) => sql`ONLY ${sql.id(schema, name)}`);
  await writer.fetch(sql`LOCK TABLE ${sql.join(heaps)} IN EXCLUSIVE MODE`);
  const counters = sql.join([sql`count(*)`, ...dropped.map((name) => sql`count(${sql.id("t", name)})`)]);
  let totals: number[] = [];
  for (const search of allRows(table)) {
    const [counts = []] = await writer.rows(sql`SELECT ${counters} FROM ${search}`);
    totals = counts.map((count, at) => Number(count) + (totals[at] ?? 0));
  }
  const [count = 0, ...values] = totals;
  const versions = count <= LIMITS.changedRows ? await readVersions(writer, table, allRows(table)) : undefined;
  return { table, count, versions, dropped: dropped.map((name, at) => [name, values[at] ?? 0]) };
}

/** Compares a copy with its table as it is now, which is undefined if it was dropped. */
export async function compareWithCopy(
  writer: PostgresConnection,
  copy: TableCopy,
  now: MeasuredTable | undefined,
  counts: Map<string, WriteCounts>,
  isTruncated: boolean,
): Promise<TableDelta> {
  const { table: old, versions, count } = copy;
  const isKept = ({ number }: { number: number }): boolean =>
    now?.columns.some((each) => each.number === number) ?? false;
  const columns = [...old.columns.filter((column) => !isKept(column)), ...(now?.columns ?? [])].sort(
    (a, b) => a.number - b.number,
  );
  const delta = createDelta({ ...(now ?? old), columns }, counts);
  const isSameFile = old.heaps.every(({ id, file }) => now?.heaps.some((heap) => heap.id === id && heap.file === file));
  const isDropped = !now || now.heaps.length < old.heaps.length;
  if (!isSameFile || !old.columns.every(isKept))
    delta.whole = { action: isDropped || isTruncated ? "delete" : "update", count, isRewritten: !isSameFile };
  if (!versions) return delta;

  const after = now ? await readVersions(writer, now, allRows(now)) : new Map<string, Cell[]>();
  const widen = (from: MeasuredTable, found: Versions, unless: Versions): Versions => {
    const places = columns.map(({ number }) => from.columns.findIndex((column) => column.number === number));
    const changed = [...found].filter(([place]) => delta.whole || !unless.has(place));
    return new Map(changed.map(([place, cells]) => [place, places.map((at) => cells[at] ?? null)]));
  };
  delta.removed = widen(old, versions, after);
  delta.added = widen(now ?? old, after, versions);
  delta.searched = { removed: true, added: true };
  if (now && isSameFile) {
    delta.successors = await readSuccessors(writer, now, delta.removed.keys());
    for (const place of delta.removed.keys()) if (after.has(place)) delta.successors.set(place, place);
  }
  return delta;
}

/** All the rows of a table that the statements have created are theirs. */
export async function readNewTable(writer: PostgresConnection, delta: TableDelta): Promise<void> {
  delta.added = await readVersions(writer, delta.table, allRows(delta.table));
  delta.searched = { removed: true, added: true };
}

export function listDropWarnings({ table, count, dropped }: TableCopy, isDropped: boolean): string[] {
  const name = tableNameForTools(toTableName(table));
  if (isDropped && !table.isPartitioned)
    return [`This drops the table ${name}, which holds ${formatCount(count, "row")}.`];
  return dropped.map(
    ([column, values]) =>
      `This drops the column ${name}.${column}, which holds a value in ${formatCount(values, "row")}.`,
  );
}

function allRows(table: MeasuredTable): Search[] {
  return table.heaps.map((heap) => inHeap(table, heap, sql`true`));
}
