import { type StoredValue, UnmeasuredError } from "../../common/change.ts";
import { tooMuchDataError } from "../../common/errors.ts";
import { lowerAscii } from "../catalog.ts";
import type { SqliteConnection } from "../connection.ts";
import type { Schema, SchemaEntry } from "../schema.ts";
import { fetchJson, parseJsonList } from "../stored-values.ts";
import type { CompiledStatement, Compiler } from "./compile.ts";
import { addressAsJson, EVENT, type RowEvent, type RowLog } from "./row-log.ts";
import { changesRows, type ParsedStatement, type RowStatement, selectMatched } from "./statements.ts";
import { addressKey, type Cause, type TrackedTable } from "./tracked-table.ts";
import { findContentTable, isFullText, type Tracker, tooManyRowsError } from "./tracker.ts";

/** What one measurement works with. */
export interface Recording {
  compiler: Compiler;
  log: RowLog;
  tracker: Tracker;
  warnings: Set<string>;
  notes: Set<string>;
}

/** Runs one statement, and records the rows that it, its cascades and its triggers touch. */
export async function runAndRecord(recording: Recording, statement: ParsedStatement): Promise<void> {
  const { compiler, log, tracker } = recording;
  const { connection, schema } = compiler;
  const compiled = await compiler.compile(statement);
  const causes = new Map<TrackedTable, Set<Cause>>();
  const unwatched: TrackedTable[] = [];
  const texts = [statement.text, ...compiled.triggers.map(({ entry }) => entry.definition)];
  for (const [entry, possible] of listWrittenTables(statement, compiled, schema)) {
    if (isFullText(entry) && !findContentTable(entry, schema)) {
      if (possible.has("statement"))
        throw new UnmeasuredError(`${entry.name} is a full-text index with no rows of its own`);
      recording.notes.add(`Triggers keep the full-text index ${entry.name} up to date.`);
      continue;
    }
    const table = await tracker.track(entry, schema);
    causes.set(table, possible);
    if (entry.type === "virtual" && !isFullText(entry)) {
      unwatched.push(table);
      await tracker.recordAll(table, EVENT.conflict, likeliest(possible));
      continue;
    }
    const mayReplace =
      entry.type === "virtual" || [...texts, entry.definition].some((text) => /\breplace\b/i.test(text));
    const isInDoubt = possible.has("cascade") && possible.has("trigger");
    const cascades = table.shape.foreignKeys.filter(
      (key) =>
        isInDoubt && schema.byName.has(lowerAscii(key.parent)) && /CASCADE|SET/.test(key.onDelete + key.onUpdate),
    );
    await log.watch({ id: table.id, shape: table.shape, mayReplace, cascades });
  }

  const target =
    changesRows(statement) && schema.byName.get(lowerAscii(statement.name))?.type === "table"
      ? tracker.find(statement.name)
      : undefined;
  const isShared = target && changesRows(statement) && (causes.get(target)?.size ?? 0) > 1;
  const own = isShared ? await runForOwnRows(connection, statement, target) : undefined;
  if (!own) await connection.send("run", statement.text, statement.parameters);

  const events = await log.read();
  if (log.isFull) throw tooManyRowsError();
  for (const event of events) {
    const table = tracker.tables[event[0]];
    const possible = table && causes.get(table);
    if (!possible) throw new UnmeasuredError("it changed a table that its program does not name");
    table.record(event, findCause(event, possible, statement, table === target ? own : undefined));
  }
  for (const table of unwatched) await tracker.recordNew(table, likeliest(causes.get(table)));
}

/** The tables that the statement may write, each with the ways in which it may. */
function listWrittenTables(
  statement: ParsedStatement,
  { program, triggers }: CompiledStatement,
  schema: Schema,
): Map<SchemaEntry, Set<Cause>> {
  const written = new Map<SchemaEntry, Set<Cause>>();
  const add = (name: string | undefined, cause: Cause): void => {
    const entry = name === undefined ? undefined : schema.byName.get(lowerAscii(name));
    if (!entry || entry.type === "view" || entry.name.startsWith("sqlite_")) return;
    written.set(entry, (written.get(entry) ?? new Set<Cause>()).add(cause));
  };
  if (changesRows(statement)) add(statement.name, "statement");
  for (const { name } of triggers.flatMap(({ body }) => body)) add(name, "trigger");
  for (const { root, access, cause } of program.uses) {
    if (access !== "read" && (cause !== "statement" || changesRows(statement)))
      add(schema.byRoot.get(root)?.table, cause);
  }
  // Its rows are recorded all at once, and triggers on it would not outlive it.
  const dropped = statement.kind === "drop table" && schema.byName.get(lowerAscii(statement.name));
  if (dropped) written.delete(dropped);
  return written;
}

/** Runs the statement, and gives the addresses of the rows that it names itself. */
async function runForOwnRows(
  connection: SqliteConnection,
  statement: RowStatement,
  { shape }: TrackedTable,
): Promise<Set<StoredValue>> {
  const { text, parameters } = statement;
  const address = addressAsJson(shape);
  if (statement.kind === "delete") {
    // RETURNING would leave out a matched row that the cascade from another has deleted first.
    const matched = await fetchJson<StoredValue[]>(
      connection,
      "address",
      `(${selectMatched(statement, `${address} AS address`)})`,
      parameters,
    );
    await connection.send("run", text, parameters);
    return new Set(matched.map(addressKey));
  }
  const { rows, cut } = await connection.send("fetch", `${text} RETURNING CAST(${address} AS BLOB)`, parameters);
  if (cut) throw tooMuchDataError();
  return new Set(rows.flatMap(([bytes]) => parseJsonList<StoredValue[]>(bytes, connection.encoding).map(addressKey)));
}

function findCause(
  [, type, address, , to, isOrphan]: RowEvent,
  possible: Set<Cause>,
  { kind }: ParsedStatement,
  own: Set<StoredValue> | undefined,
): Cause {
  if (possible.size === 1 || type === EVENT.conflict) return likeliest(possible);
  const isOwnKind = (type === EVENT.delete) === (kind === "delete");
  if (possible.has("statement") && (!own || (isOwnKind && own.has(addressKey(to || address))))) return "statement";
  return possible.has("cascade") && (isOrphan || !possible.has("trigger")) ? "cascade" : "trigger";
}

function likeliest(possible: Set<Cause> | undefined): Cause {
  return possible?.has("statement") ? "statement" : possible?.has("trigger") ? "trigger" : "cascade";
}
