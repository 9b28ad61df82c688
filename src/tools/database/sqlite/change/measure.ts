import type { RowChange, SchemaChange } from "../../../../shared/rules/calls/effect.ts";
import { LIMITS } from "../../../common/limits.ts";
import type { Measurement } from "../../common/change.ts";
import type { CompiledStatement, Compiler } from "./compile.ts";
import { checkDeferredKeys } from "./deferred-keys.ts";
import { markColumns } from "./mark-columns.ts";
import { findNetRows, type NetRows } from "./net-rows.ts";
import { RowLog } from "./row-log.ts";
import { type Recording, runAndRecord } from "./run-rows.ts";
import { runSchemaChange } from "./run-schema.ts";
import { changesSchema, type ParsedStatement } from "./statements.ts";
import type { TrackedTable } from "./tracked-table.ts";
import { Tracker, tooManyRowsError } from "./tracker.ts";

/** Runs the statements in the open transaction, and finds what they changed. */
export async function measureStatements(compiler: Compiler, statements: ParsedStatement[]): Promise<Measurement> {
  const [log, tracker] = [new RowLog(compiler.connection), new Tracker(compiler.connection)];
  const recording: Recording = { compiler, log, tracker, warnings: new Set(), notes: new Set() };
  const schemaChanges: SchemaChange[] = [];
  const marked = new Set<CompiledStatement>();
  await log.open();
  const startedAt = Date.now();
  for (const statement of statements) {
    const compiled = await recording.compiler.compile(statement);
    if (changesSchema(statement)) schemaChanges.push(...[(await runSchemaChange(recording, statement)) ?? []].flat());
    else await runAndRecord(recording, statement);
    if (!marked.has(compiled)) markColumns(tracker, statement, compiled);
    marked.add(compiled);
  }
  const endedAt = Date.now();
  await log.unwatchAll();

  const found: NetRows[] = [];
  for (const table of tracker.tables.filter(({ rows }) => rows.length > 0)) {
    await tracker.settle(table);
    const net = findNetRows(table);
    found.push(net);
    const warning = await warnOfEveryRow(tracker, table, net);
    if (warning) recording.warnings.add(warning);
  }
  const changes = found.flatMap((net) => net.changes);
  if (changes.reduce((sum, { count }) => sum + count, 0) > LIMITS.changedRows) throw tooManyRowsError();
  await checkDeferredKeys(
    recording.compiler,
    tracker,
    statements.some(({ defersKeys }) => defersKeys),
  );
  const unchanged = found.reduce((sum, net) => sum + net.unchanged, 0);
  return {
    changes,
    schemaChanges,
    warnings: [...recording.warnings],
    notes: [...recording.notes],
    unchanged,
    startedAt,
    endedAt,
  };
}

async function warnOfEveryRow(
  tracker: Tracker,
  table: TrackedTable,
  { changes, unchanged }: NetRows,
): Promise<string | undefined> {
  // A dropped table or column has its own warning.
  if (table.isDropped || table.places.length < table.columns.length) return undefined;
  const count = (action: RowChange["action"]): number =>
    changes.reduce((sum, each) => sum + (each.action === action ? each.count : 0), 0);
  const [inserted, updated, deleted] = [count("insert"), count("update"), count("delete")];
  if (updated + deleted === 0) return undefined;
  const kept = (await tracker.countRows(table, inserted + updated + unchanged)) - inserted;
  if (kept === 0) return `This deletes every row of ${table.name}.`;
  const isEvery =
    deleted === 0 && kept > 1 && kept === updated + unchanged && changes.some(({ cause }) => cause === "statement");
  return isEvery ? `This updates every row of ${table.name}.` : undefined;
}
