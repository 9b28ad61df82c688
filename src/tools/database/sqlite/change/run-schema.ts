import { formatCount, formatList } from "../../../../shared/base/text/wording.ts";
import type { SchemaChange } from "../../../../shared/rules/calls/effect.ts";
import { lowerAscii } from "../catalog.ts";
import { createCompiler } from "./compile.ts";
import { EVENT } from "./row-log.ts";
import { type Recording, runAndRecord } from "./run-rows.ts";
import { describeSchemaChange, findFillingQuery } from "./schema-changes.ts";
import type { SchemaStatement } from "./statements.ts";
import type { TrackedTable } from "./tracked-table.ts";
import { describeColumn } from "./tracker.ts";

/** Below this, other writers will hardly notice that an index is being built. */
const LARGE_TABLE = 100_000;

/** Runs a change of schema, and records the rows that go or come with it. */
export async function runSchemaChange(
  recording: Recording,
  statement: SchemaStatement,
): Promise<SchemaChange | undefined> {
  const { log, tracker, compiler } = recording;
  const { kind, newName } = statement;
  const change = describeSchemaChange(statement, compiler.schema);
  const entry = change && compiler.schema.byName.get(lowerAscii(change.table.name));
  // SQLite checks every trigger against the new schema.
  await log.unwatchAll();
  const table = entry?.type === "table" ? await tracker.track(entry, compiler.schema) : undefined;
  const names = table?.shape.columns.map(({ name }) => lowerAscii(name)) ?? [];
  const columnAt = names.indexOf(lowerAscii(statement.column));
  if (table) await recordLosses(recording, statement, table, columnAt);

  await runAndRecord(recording, statement);
  await log.unwatchAll();
  recording.compiler = await createCompiler(compiler.connection);
  const { schema } = recording.compiler;
  const now = change && schema.byName.get(lowerAscii(kind === "rename table" ? newName : change.table.name));
  if (table) {
    await tracker.reshape(table, now);
    followColumns(table, statement, columnAt);
  } else if (now && kind === "create table") {
    const created = await tracker.track(now, schema, true);
    if (findFillingQuery(statement)) await tracker.recordAll(created, EVENT.inserted, "statement");
  }
  return change;
}

async function recordLosses(
  recording: Recording,
  { kind }: SchemaStatement,
  table: TrackedTable,
  columnAt: number,
): Promise<void> {
  const { tracker, warnings, compiler } = recording;
  const { name, columns } = table.shape;
  if (kind === "drop table") {
    const { length } = await tracker.recordAll(table, EVENT.delete, "statement");
    if (table.isNew) return;
    warnings.add(
      `This drops the table ${name}, which ${length > 0 ? `holds ${formatCount(length, "row")}` : "is empty"}.`,
    );
    const triggers = [...compiler.schema.triggers.values()].filter(
      (each) => lowerAscii(each.table) === lowerAscii(name),
    );
    if (triggers.length > 0)
      warnings.add(`The triggers of ${name} go with it: ${formatList(triggers.map((each) => each.name))}.`);
  } else if (kind === "drop column") {
    const rows = await tracker.recordAll(table, EVENT.update, "statement");
    const filled = rows.filter(([, values]) => values[columnAt] !== null).length;
    const holds = filled > 0 ? `holds a value in ${formatCount(filled, "row")}` : "holds no value";
    warnings.add(`This drops the column ${name}.${columns[columnAt]?.name}, which ${holds}.`);
  } else if (kind === "create index" && (await tracker.countRows(table, LARGE_TABLE)) > LARGE_TABLE) {
    warnings.add(`Nothing else can write to the database while the index on ${name} is built.`);
  }
}

function followColumns(table: TrackedTable, { kind, newName }: SchemaStatement, columnAt: number): void {
  const { columns, places, shape } = table;
  const [last, renamed] = [shape.columns.at(-1), columns[places[columnAt] ?? -1]];
  if (kind === "add column" && last) places.push(columns.push(describeColumn(last, shape)) - 1);
  else if (kind === "drop column") places.splice(columnAt, 1);
  else if (kind === "rename column" && renamed) renamed.name = newName;
}
