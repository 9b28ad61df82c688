import type { TableName } from "../../../shared/rules/calls/reach.ts";
import type { Statement, StoredValue } from "../common/change.ts";
import { databaseLockedError } from "../common/errors.ts";
import type { RowStore, RowValues, RowWrite, StoredTable, UniqueKey } from "../common/row-store.ts";
import { lowerAscii } from "./catalog.ts";
import type { SqliteConnection } from "./connection.ts";
import { quoteName, unquote } from "./quoting.ts";
import { digestSchema, readSchema, type Schema } from "./schema.ts";
import { bindValue, fetchJson, valuesAsJson } from "./stored-values.ts";
import { readTableShape, type UniqueIndex } from "./table-shape.ts";
import { tokenizeSql } from "./tokens.ts";

interface SqliteTable extends StoredTable {
  /** The columns' names in SQL. */
  quoted: string[];
  /** It overrides a constraint's own ON CONFLICT, which would skip or delete rows. */
  orAbort: string;
}

/** SQLite binds at most 32,766 values. */
const VALUES_PER_STATEMENT = 10_000;
const WRITER_WAIT_MS = 500;

export function createRowStore(connection: SqliteConnection): RowStore {
  return {
    async describe(names) {
      const schema = await readSchema(connection);
      const tables: (StoredTable | undefined)[] = [];
      for (const name of names) tables.push(await describeTable(connection, schema, name));
      return tables;
    },
    async find(table, columns, tuples) {
      const { quoted } = table as SqliteTable;
      const found = new Map<string, StoredValue[]>();
      for (const { text, parameters } of listValues(tuples)) {
        const source = `${text} AS v JOIN ${nameOf(table)} AS t ON ${matchRows(table, columns)}`;
        for (const row of await fetchJson<StoredValue[]>(
          connection,
          valuesAsJson(quoted.map((name) => `t.${name}`)),
          source,
          parameters,
        )) {
          found.set(JSON.stringify(table.address.map((at) => row[at])), row);
        }
      }
      return [...found.values()];
    },
    async evaluate(table, expression, rows) {
      const named = (table as SqliteTable).quoted.map((name, at) => `column${at + 1} AS ${name}`);
      const results: (string | null)[][] = [];
      for (const { text, parameters } of listValues(rows)) {
        const source = `(SELECT ${named} FROM ${text}) AS ${quoteName(table.name.name)}`;
        results.push(await fetchJson(connection, `json_quote(${expression})`, source, parameters));
      }
      return results.flat();
    },
    compile: (writes) => writes.flatMap(compileWrite),
    async askOutcome(transactionId) {
      if (!(await waitForWriters(connection))) return "in progress";
      if (transactionId === undefined) return "rows";
      const [before, after] = transactionId.split(" ");
      const now = digestSchema(await readSchema(connection));
      return now === after ? "made" : now === before ? "not made" : "unknown";
    },
  };
}

/** A transaction that may still commit holds the write lock. This begins the session's own again once that is free. */
async function waitForWriters(connection: SqliteConnection): Promise<boolean> {
  const run = (text: string): Promise<unknown> => connection.send("run", text);
  for (const text of ["ROLLBACK", "PRAGMA query_only = OFF", `PRAGMA busy_timeout = ${WRITER_WAIT_MS}`])
    await run(text);
  try {
    await run("BEGIN IMMEDIATE");
  } catch (error) {
    if (error instanceof Error && error.message === databaseLockedError().message) return false;
    throw error;
  }
  await run("PRAGMA query_only = ON");
  return true;
}

async function describeTable(
  connection: SqliteConnection,
  schema: Schema,
  name: TableName,
): Promise<SqliteTable | undefined> {
  const entry = name.schema === undefined ? schema.byName.get(lowerAscii(name.name)) : undefined;
  if (entry?.type !== "table" && entry?.type !== "virtual") return undefined;
  const shape = await readTableShape(connection, entry);
  const hidden = shape.hiddenRowid ? [{ name: "", type: "INTEGER", notNull: true, isGenerated: false }] : [];
  const names = [...shape.columns.map((column) => column.name), ...hidden.map(() => shape.hiddenRowid ?? "")];
  const place = (column: string): number => names.findIndex((each) => lowerAscii(each) === lowerAscii(column));
  const address = shape.address.map(place);
  const triggers = [...schema.triggers.values()].filter(({ table }) => lowerAscii(table) === lowerAscii(entry.name));
  return {
    id: lowerAscii(entry.name),
    name: { name: entry.name },
    columns: [...shape.columns, ...hidden].map(({ name, type, notNull, isGenerated }, at) => ({
      name,
      type,
      isGenerated,
      isNullable: !notNull && !address.includes(at),
      isFixed: false,
      mayInsert: true,
      mayUpdate: true,
    })),
    address,
    isVirtual: shape.isVirtual,
    uniqueKeys: [
      ...(entry.withoutRowid ? [] : [{ columns: address }]),
      ...shape.uniqueIndexes.map((index) => describeIndex(index, place)),
    ],
    foreignKeys: shape.foreignKeys.map(({ parent, columns, parentColumns, onDelete, onUpdate }) => ({
      parent: lowerAscii(parent),
      columns: columns.map(place),
      parentColumns,
      cascadesUpdate: onUpdate === "CASCADE",
      actsOnDelete: /CASCADE|SET/.test(onDelete),
    })),
    triggerCode: triggers.map(({ definition }) => definition).join(";"),
    mayDelete: true,
    quoted: names.map(quoteName),
    orAbort: /\bconflict\b/i.test(entry.definition) ? " OR ABORT" : "",
  };
}

function describeIndex(index: UniqueIndex, place: (column: string) => number): UniqueKey {
  const { parts, condition } = index;
  if (!condition && parts.every(({ column, collation }) => column !== null && collation === "BINARY")) {
    return { columns: parts.map(({ column }) => place(column ?? "")) };
  }
  const texts = parts.map(({ expression, collation }) =>
    /nocase/i.test(collation) ? `lower(${expression})` : `(${expression})`,
  );
  const used = tokenizeSql(`${texts} ${condition ?? ""}`).map(([token]) => place(unquote(token)));
  const applies = [...texts.map((text) => `${text} NOTNULL`), `(${condition ?? 1})`].join(" AND ");
  return {
    columns: [...new Set(used.filter((at) => at >= 0))],
    expression: `iif(${applies}, ${texts.map((text) => `hex(${text})`).join(" || ' ' || ")}, NULL)`,
  };
}

function compileWrite({ table, action, match, set, rows }: RowWrite): Statement[] {
  const { quoted, orAbort } = table as SqliteTable;
  const name = nameOf(table);
  const given = (nth: number): string => `v.column${match.length + nth + 1}`;
  const withClass = (values: string[]): string =>
    values.map((value) => `${value} COLLATE BINARY, typeof(${value})`).join();
  const texts = {
    insert: (values: string) =>
      `INSERT${orAbort} INTO ${name} (${set.map((at) => quoted[at])}) SELECT * FROM ${values}`,
    update: (
      values: string,
    ) => `UPDATE${orAbort} ${name} AS t SET ${set.map((at, nth) => `${quoted[at]} = ${given(nth)}`)}
      FROM ${values} AS v WHERE ${matchRows(table, match)}
      AND (${withClass(set.map((at) => `t.${quoted[at]}`))}) IS NOT (${withClass(set.map((_, nth) => given(nth)))})`,
    delete: (values: string) => `DELETE FROM ${name} WHERE (${table.address.map((at) => quoted[at])}) IN (
      SELECT ${table.address.map((at) => `t.${quoted[at]}`)} FROM ${values} AS v JOIN ${name} AS t ON ${matchRows(table, match)})`,
  };
  return listValues(rows).map(({ text, parameters }) => ({ text: texts[action](text), parameters, defersKeys: true }));
}

function nameOf({ name }: StoredTable): string {
  return `main.${quoteName(name.name)}`;
}

function matchRows(table: StoredTable, columns: number[]): string {
  const { quoted } = table as SqliteTable;
  // A virtual table finds a row quickly only by `=`.
  const operator = columns.every((at) => table.address.includes(at)) ? "=" : "IS";
  return `(${columns.map((at) => `t.${quoted[at]}`)}) ${operator} (${columns.map((_, nth) => `v.column${nth + 1}`)})`;
}

/** The rows as VALUES lists, each small enough for one statement. */
function listValues(rows: RowValues[]): Statement[] {
  const step = Math.ceil(VALUES_PER_STATEMENT / (rows[0]?.length || 1));
  const lists: Statement[] = [];
  for (let at = 0; at < rows.length; at += step) {
    const parameters: unknown[] = [];
    const tuples = rows
      .slice(at, at + step)
      .map((row) => `(${Array.from(row, (value) => bindValue(value ?? null, parameters))})`);
    lists.push({ text: `(VALUES ${tuples})`, parameters });
  }
  return lists;
}
