import pluralize from "pluralize";
import { z } from "zod";
import type { JsonObject } from "../../../shared/base/json.ts";
import { type Condition, catalog, conditionOf, keyTerm, type Table, tableAndKey, type Value } from "./catalog.ts";
import { code, plain, some, table } from "./markdown.ts";
import { attempt, GiveUp, type Result, read, type Steps, use } from "./procedure.ts";
import type { RowsTarget, Term } from "./target.ts";

/** Rows of a table that exists. */
interface Rows {
  table: Table;
  where: Condition[];
}

const rowSet = z.object({
  columns: z.array(z.string()),
  rows: z.array(z.record(z.string(), z.unknown())),
  truncated: z.boolean().default(false),
});

export function* locate({ name, where }: RowsTarget): Steps<Rows> {
  const { tables } = read(yield* use("describe_db", {}), catalog);
  const found = tableAndKey(tables, name);
  if (!found) {
    const names = tables.map((each) => each.name);
    throw new GiveUp(`No table matches ${code(name)}. The database has ${some(names, 50) || "no tables"}.`);
  }
  return rowsOf(found.table, found.key, where);
}

/** For a name that may be a file's. Reading goes on without the database; a change does not guess. */
export function* locateIfTable(name: string, purpose: "reading" | "changing"): Steps<Rows | undefined> {
  const result = yield* (purpose === "reading" ? attempt : use)("describe_db", {});
  const found = result.outcome === "ok" ? tableAndKey(read(result, catalog).tables, name) : undefined;
  // "Sale 2024" is a row, and "sales 2024" more likely a file.
  if (!found || (found.key && !pluralize.isSingular(found.noun))) return undefined;
  return rowsOf(found.table, found.key, []);
}

function rowsOf(table: Table, key: string | undefined, terms: Term[]): Rows {
  const all = key ? [keyTerm(table, key), ...terms] : terms;
  return { table, where: all.map((term) => conditionOf(table, term)) };
}

export function* describeTables(name: string | undefined): Steps<string> {
  if (name) {
    const { columns } = (yield* locate({ type: "rows", name, where: [] })).table;
    const rows = columns.map((column) => [column.name, column.type, column.primary_key ? "yes" : ""]);
    return table(["Column", "Type", "Key"], rows);
  }
  const { tables } = read(yield* use("describe_db", {}), catalog);
  if (tables.length === 0) return "The database has no tables.";
  const rows = tables.map((each) => [each.name, each.columns.map((column) => column.name).join(", ")]);
  return table(["Table", "Columns"], rows);
}

export function* runSql(sql: string): Steps<string> {
  return rowsAnswer(yield* use("query_db", { sql }), "");
}

export function* showRows(rows: Rows): Steps<string> {
  return rowsAnswer(yield* use("query_db", { sql: `SELECT * ${from(rows)}` }), ` ${scope(rows)}`);
}

export function* countRows(rows: Rows): Steps<string> {
  const result = yield* use("query_db", { sql: `SELECT COUNT(*) AS "count" ${from(rows)}` });
  if (result.note) return rowsAnswer(result, "");
  const [{ count }] = read(result, z.object({ rows: z.tuple([z.object({ count: z.coerce.number() })]) })).rows;
  return `${pluralize("row", count, true)} ${scope(rows)}.`;
}

export function* updateRows(rows: Rows, terms: Term[]): Steps<string> {
  const set = record(terms.map((term) => conditionOf(rows.table, term)));
  return plain((yield* use("update_db", { table: rows.table.name, where: whereOf(rows), set })).content);
}

export function* deleteRows(rows: Rows): Steps<string> {
  return plain((yield* use("delete_db_record", { table: rows.table.name, where: whereOf(rows) })).content);
}

function whereOf({ table, where }: Rows): JsonObject {
  if (where.length > 0 && where.every((each) => each.operator === "=")) return record(where);
  throw new GiveUp(
    `Nothing was changed. Say which rows of ${code(table.name)}, with ${code("where COLUMN is VALUE")}.`,
  );
}

function record(conditions: Condition[]): JsonObject {
  const values = Object.fromEntries(conditions.map(({ column, value }) => [column, value]));
  if (Object.keys(values).length === conditions.length) return values;
  throw new GiveUp("Nothing was changed, because the task gives one column two values.");
}

function rowsAnswer(result: Result, scope: string): string {
  const { columns, rows, truncated } = read(result, rowSet);
  // An approver may have changed the query.
  const lead = `${pluralize("row", rows.length, true)}${result.note ? "" : scope}`;
  if (rows.length === 0) return `${lead}.`;
  const cells = rows.map((row) => columns.map((column) => cell(row[column])));
  return `${truncated ? `The first ${lead} (there are more)` : lead}:\n\n${table(columns, cells)}`;
}

function cell(value: unknown): string {
  return typeof value === "string" ? value : value === null || value === undefined ? "NULL" : JSON.stringify(value);
}

function scope({ table, where }: Rows): string {
  return `in ${code(table.name)}${where.length > 0 ? ` where ${code(test(where))}` : ""}`;
}

function from({ table, where }: Rows): string {
  return `FROM ${table.identifiers.map(identifier).join(".")}${where.length > 0 ? ` WHERE ${test(where)}` : ""}`;
}

function test(where: Condition[]): string {
  const tests = where.map(({ column, operator, value }) =>
    value === null
      ? `${identifier(column)} IS ${operator === "<>" ? "NOT " : ""}NULL`
      : `${identifier(column)} ${operator} ${literal(value)}`,
  );
  return tests.join(" AND ");
}

function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function literal(value: NonNullable<Value>): string {
  return typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value).toUpperCase();
}
