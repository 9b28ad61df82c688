import { sql } from "kysely";
import { LIMITS } from "../../../common/limits.ts";
import { type ChangedRows, type Measurement, UnmeasuredError } from "../../common/change.ts";
import type { PostgresConnection } from "../connection.ts";
import { findVersions } from "./find-versions.ts";
import { groupRows, type StatedChanges } from "./group-rows.ts";
import type { PostgresInspection } from "./inspect.ts";
import type { ParsedStatement } from "./parse-statements.ts";
import { heapOf } from "./read-versions.ts";
import { runStatements, type StatementResults, tooManyRows } from "./run-statements.ts";
import { requireSpareIds } from "./sequences.ts";
import { createDelta, type TableDelta } from "./table-delta.ts";
import { readMeasuredTables, readWriteCounts, type WriteCounts } from "./tables.ts";
import { countIfAllRemoved, listLockWarnings, listRowWarnings, readTableLocks } from "./warnings.ts";
import { compareWithCopy, copyLockedTables, listDropWarnings, readNewTable, type TableCopy } from "./whole-tables.ts";

const CLOCK = sql`(extract(epoch FROM clock_timestamp()) * 1000)::int8`;
/** From this many rolled-back writes on, the card mentions the dead rows. */
const MANY_DEAD_ROWS = 10_000;

export interface MeasureContext {
  writer: PostgresConnection;
  observer: PostgresConnection;
  isRehearsal: boolean;
  inspect(statements: ParsedStatement[]): Promise<PostgresInspection>;
  /** Called with the writer's backend, before it takes any lock. */
  watch(pid: number): void;
  /** Called once nothing more is read from the database. */
  whenRead(): Promise<void>;
}

/** Runs the statements, and finds their net effect. Postgres's counters say which tables to look in, and for how much. */
export async function measureStatements(context: MeasureContext, inspection: PostgresInspection): Promise<Measurement> {
  const { writer, observer } = context;
  const [[pid, transactionId, isCounting, startedAt] = []] = await writer.rows(sql`
    SELECT pg_backend_pid(), txid_current()::text, current_setting('track_counts')::boolean, (extract(epoch FROM now()) * 1000)::int8`);
  if (!isCounting) throw new UnmeasuredError("the database's setting track_counts is off");
  const listed = inspection.statements.map(({ main }) => main?.listedRows);
  const rowCount = listed.every(Boolean) ? listed.reduce((sum = 0, count = 0) => sum + count, 0) : undefined;
  if (context.isRehearsal) await requireSpareIds(writer, [...inspection.hazards.inserted], rowCount);
  const countsBefore = await readWriteCounts(writer);
  context.watch(Number(pid));

  const copies = await copyLockedTables(writer, inspection);
  const results = await runStatements(writer, inspection, context.inspect);
  const [[[endedAt] = []], locks] = await Promise.all([
    writer.rows(sql`SELECT ${CLOCK}`),
    readTableLocks(observer, Number(pid)),
  ]);
  const counts = subtract(await readWriteCounts(writer), countsBefore);
  const written = [...counts.values()].reduce((sum, each) => sum + each.insert + each.update + each.delete, 0);
  if (written > LIMITS.changedRows) throw tooManyRows(written);

  const { deltas, warnings } = await openDeltas(context, inspection, copies, counts);
  assignReturned(deltas, results);
  const isLocked = ({ table }: TableDelta): boolean =>
    locks.some(({ id, blocksReads }) => blocksReads && (id === table.id || table.heaps.some((heap) => heap.id === id)));
  const searchable = deltas.filter((delta) => delta.table.isReadable && !delta.searched.removed && !isLocked(delta));
  await findVersions({ writer, observer, transactionId: String(transactionId) }, searchable);
  const sizes = new Map(copies.map(({ table, count }): [string, number | undefined] => [table.id, count]));
  for (const delta of searchable) sizes.set(delta.table.id, await countIfAllRemoved(observer, delta));
  const cascades = writer.notices.filter((notice) => notice.startsWith("drop cascades to "));
  await context.whenRead();

  const changes: ChangedRows[] = [];
  let unchanged = 0;
  for (const delta of deltas) {
    const own = groupRows(delta, findStatedChanges(delta, inspection, results));
    changes.push(...own.changes);
    unchanged += own.unchanged;
    const isDropped = warnings.dropped.has(delta.table.id);
    if (!isDropped)
      warnings.list.push(...listRowWarnings(delta, own.changes, own.unchanged, sizes.get(delta.table.id)));
  }
  return {
    changes,
    unchanged,
    schemaChanges: [
      ...inspection.schemaChanges,
      ...cascades.map((notice) => ({ text: notice.replace("drop cascades to", "Also drops the") })),
    ],
    warnings: [...warnings.list, ...listLockWarnings(locks), ...inspection.hazards.warnings],
    notes: listNotes(changes, written),
    startedAt: Number(startedAt),
    endedAt: Number(endedAt),
  };
}

/** One for each table that was written to or copied. Those of copied and of new tables are complete already. */
async function openDeltas(
  { writer, observer }: MeasureContext,
  { hazards, schemaChanges }: PostgresInspection,
  copies: TableCopy[],
  counts: Map<string, WriteCounts>,
): Promise<{ deltas: TableDelta[]; warnings: { list: string[]; dropped: Set<string> } }> {
  const copied = copies.flatMap(({ table }) => table.heaps.map(({ id }) => id));
  const tables = await readMeasuredTables(writer, [...counts.keys(), ...copied]);
  const warnings = { list: [] as string[], dropped: new Set<string>() };
  const deltas: TableDelta[] = [];
  for (const copy of copies) {
    const now = tables.find(({ id }) => id === copy.table.id);
    const isTruncated = copy.table.heaps.some(({ id }) => hazards.truncated.has(id));
    deltas.push(await compareWithCopy(writer, copy, now, counts, isTruncated));
    warnings.list.push(...listDropWarnings(copy, !now));
    if (!now) warnings.dropped.add(copy.table.id);
  }
  for (const table of tables.filter(({ id }) => !copies.some((copy) => copy.table.id === id))) {
    const delta = createDelta(table, counts);
    deltas.push(delta);
    if (schemaChanges.length === 0) continue;
    const existed = await observer.rows(
      sql`SELECT 1 FROM pg_class WHERE oid = ANY (${table.heaps.map(({ id }) => id)}::oid[])`,
    );
    if (existed.length === 0) await readNewTable(writer, delta);
  }
  return { deltas, warnings };
}

function subtract(after: Map<string, WriteCounts>, before: Map<string, WriteCounts>): Map<string, WriteCounts> {
  const differences = [...after].map(([id, now]): [string, WriteCounts] => {
    const less = (action: keyof WriteCounts): number => Math.max(0, now[action] - (before.get(id)?.[action] ?? 0));
    return [id, { insert: less("insert"), update: less("update"), delete: less("delete") }];
  });
  return new Map(differences.filter(([, each]) => each.insert + each.update + each.delete > 0));
}

function assignReturned(deltas: TableDelta[], { returned }: StatementResults): void {
  const byHeap = new Map(
    deltas.flatMap((delta) => delta.table.heaps.map(({ id }): [string, TableDelta] => [id, delta])),
  );
  for (const { action, rows, wholeRowsOf } of returned.splice(0)) {
    const own = deltas.find(({ table }) => table.id === wholeRowsOf);
    if (own && own.writes.insert + own.writes.update + own.writes.delete === rows.length) {
      own.isAllReturned = true;
      for (const cells of rows) (action === "delete" ? own.removed : own.added).set(String(cells.pop()), cells);
      continue;
    }
    for (const place of rows.map((row) => String(row.at(-1)))) byHeap.get(heapOf(place))?.returned.set(place, action);
  }
}

function findStatedChanges(
  { table }: TableDelta,
  inspection: PostgresInspection,
  results: StatementResults,
): StatedChanges {
  // A statement may name a partition, a table that this one inherits from, or a view of it.
  const own = [table.id, ...table.heaps.map(({ id }) => id)].flatMap(
    (id) => inspection.hazards.relations.get(id) ?? [],
  );
  const names = new Set([
    table.name,
    ...own.flatMap(({ name, parents }) => [name, ...parents.map((each) => each.name)]),
  ]);
  for (const { kind, name, query } of inspection.hazards.relations.values()) {
    if (kind === "v" && query?.includes(table.name)) names.add(name);
  }
  const actionsOf = (statements: ParsedStatement[]): StatedChanges["actions"] =>
    new Set(
      statements
        .flatMap(({ references }) => references.relations)
        .flatMap(({ name, access }) => (access !== "read" && names.has(name) ? access : [])),
    );
  return {
    assignments: inspection.statements.flatMap(({ assignments }) =>
      assignments.filter((each) => names.has(each.table)),
    ),
    actions: actionsOf(inspection.statements),
    untraced: actionsOf(results.untraced),
    mayInsert:
      own.length === 0 || !!inspection.reach.unknownTables || own.some(({ id }) => inspection.hazards.inserted.has(id)),
    otherCause: results.hasTriggers ? "trigger" : results.untraced.length > 0 ? "statement" : "cascade",
  };
}

function listNotes(changes: ChangedRows[], written: number): string[] {
  const usesIds = changes.some(
    ({ action, columns }) =>
      action === "insert" && columns.some((each) => each.hasRunTimeDefault && !each.stated && /int/.test(each.type)),
  );
  return [
    ...(usesIds ? ["The rehearsal used up ids, which leaves a gap in their sequence."] : []),
    ...(written >= MANY_DEAD_ROWS ? ["The rehearsal left dead rows, which the next vacuum clears."] : []),
  ];
}
