import pluralize from "pluralize";
import { z } from "zod";
import type { JsonObject } from "../../../shared/base/json.ts";
import type { ToolResultMessage } from "../planner.ts";
import {
  buildKeyTerm,
  type Catalog,
  type CatalogTable,
  type ColumnCondition,
  type ColumnValue,
  catalogSchema,
  findTableAndKey,
  resolveCondition,
} from "./catalog.ts";
import { formatNames, inlineCode, inlineText, markdownTable } from "./markdown.ts";
import { stripQuotes } from "./phrase.ts";
import { PlanningFailed, type Procedure, parseToolOutput, requireToolCall, tryToolCall } from "./procedure.ts";
import type { ColumnTerm, RowsTarget } from "./target.ts";

/** Rows of a table that exists. */
interface RowSelection {
  table: CatalogTable;
  where: ColumnCondition[];
}

const rowSet = z.object({
  columns: z.array(z.string()),
  rows: z.array(z.record(z.string(), z.unknown())),
  truncated: z.boolean().default(false),
});

export function* findRows({ name, where }: RowsTarget): Procedure<RowSelection> {
  const catalog = parseToolOutput(yield* requireToolCall("describe_db", {}), catalogSchema);
  const found = yield* lookUpTable(catalog, name);
  if (!found) {
    const names = catalog.tables.map((each) => each.name);
    throw new PlanningFailed(
      `No table matches ${inlineCode(name)}. The database has ${formatNames(names, 50) || "no tables"}.`,
    );
  }
  return selectRows(found.table, found.key, where);
}

/** For a name that may be a file's. Reading goes on without the database; a change does not guess. */
export function* findRowsIfTable(name: string, purpose: "reading" | "changing"): Procedure<RowSelection | undefined> {
  const result = yield* (purpose === "reading" ? tryToolCall : requireToolCall)("describe_db", {});
  const found = result.outcome === "ok" ? yield* lookUpTable(parseToolOutput(result, catalogSchema), name) : undefined;
  // "Sale 2024" is a row, and "sales 2024" more likely a file.
  if (!found || (found.key && !pluralize.isSingular(found.noun))) return undefined;
  return selectRows(found.table, found.key, []);
}

function* lookUpTable({ tables, isWhole }: Catalog, name: string): Procedure<ReturnType<typeof findTableAndKey>> {
  if (isWhole) return findTableAndKey(tables, name);
  // The last word may be a row's key.
  for (const words of new Set([name, name.replace(/ (?:id |number |no\.? )?\S+$/, "")])) {
    const reply = yield* requireToolCall("describe_db", { search: stripQuotes(words) });
    const matches = parseToolOutput(reply, catalogSchema).tables.filter(({ columns }) => columns.length > 0);
    const found = findTableAndKey(matches, name);
    if (found) return found;
  }
  return undefined;
}

function selectRows(table: CatalogTable, key: string | undefined, terms: ColumnTerm[]): RowSelection {
  const all = key ? [buildKeyTerm(table, key), ...terms] : terms;
  return { table, where: all.map((term) => resolveCondition(table, term)) };
}

export function* planDescribeTables(name: string | undefined): Procedure<string> {
  if (name) {
    const { columns } = (yield* findRows({ type: "rows", name, where: [] })).table;
    const rows = columns.map((column) => [column.name, column.type, column.primary_key ? "yes" : ""]);
    return markdownTable(["Column", "Type", "Key"], rows);
  }
  const { tables, isWhole, total } = parseToolOutput(yield* requireToolCall("describe_db", {}), catalogSchema);
  if (tables.length === 0) return "The database has no tables.";
  if (!isWhole) {
    const names = tables.map((each) => each.name);
    const lead =
      total > names.length ? `The first ${names.length} of ${total} tables` : pluralize("table", total, true);
    return `${lead}: ${names.map(inlineCode).join(", ")}.`;
  }
  const rows = tables.map((each) => [each.name, each.columns.map((column) => column.name).join(", ")]);
  return markdownTable(["Table", "Columns"], rows);
}

export function* planQueries(queries: string[]): Procedure<string> {
  const answers: string[] = [];
  for (const sql of queries) answers.push(formatRows(yield* requireToolCall("query_db", { sql }), ""));
  return answers.join("\n\n");
}

export function* planChange(sql: string): Procedure<string> {
  return inlineText((yield* requireToolCall("change_db", { sql })).content);
}

export function* planExport(source: string | RowsTarget, path: string): Procedure<string> {
  const sql = typeof source === "string" ? source : `SELECT * ${buildFromClause(yield* findRows(source))}`;
  return inlineText((yield* requireToolCall("export_csv", { sql, path })).content);
}

export function* planShowRows(rows: RowSelection): Procedure<string> {
  return formatRows(
    yield* requireToolCall("query_db", { sql: `SELECT * ${buildFromClause(rows)}` }),
    ` ${describeSelection(rows)}`,
  );
}

export function* planCountRows(rows: RowSelection): Procedure<string> {
  const result = yield* requireToolCall("query_db", { sql: `SELECT COUNT(*) AS "count" ${buildFromClause(rows)}` });
  if (result.note) return formatRows(result, "");
  const [{ count }] = parseToolOutput(
    result,
    z.object({ rows: z.tuple([z.object({ count: z.coerce.number() })]) }),
  ).rows;
  return `${pluralize("row", count, true)} ${describeSelection(rows)}.`;
}

export function* planUpdateRows(rows: RowSelection, terms: ColumnTerm[]): Procedure<string> {
  const set = conditionsToObject(terms.map((term) => resolveCondition(rows.table, term)));
  return inlineText(
    (yield* requireToolCall("update_db", { table: rows.table.name, where: buildWhereArgument(rows), set })).content,
  );
}

export function* planDeleteRows(rows: RowSelection): Procedure<string> {
  return inlineText(
    (yield* requireToolCall("delete_db_record", { table: rows.table.name, where: buildWhereArgument(rows) })).content,
  );
}

function buildWhereArgument({ table, where }: RowSelection): JsonObject {
  if (where.length > 0 && where.every((each) => each.operator === "=")) return conditionsToObject(where);
  throw new PlanningFailed(
    `Nothing was changed. Say which rows of ${inlineCode(table.name)}, with ${inlineCode("where COLUMN is VALUE")}.`,
  );
}

function conditionsToObject(conditions: ColumnCondition[]): JsonObject {
  const values = Object.fromEntries(conditions.map(({ column, value }) => [column, value]));
  if (Object.keys(values).length === conditions.length) return values;
  throw new PlanningFailed("Nothing was changed, because the task gives one column two values.");
}

function formatRows(result: ToolResultMessage, scope: string): string {
  const { columns, rows, truncated } = parseToolOutput(result, rowSet);
  // An approver may have changed the query.
  const lead = `${pluralize("row", rows.length, true)}${result.note ? "" : scope}`;
  if (rows.length === 0) return `${lead}.`;
  const cells = rows.map((row) => columns.map((column) => cell(row[column])));
  return `${truncated ? `The first ${lead} (there are more)` : lead}:\n\n${markdownTable(columns, cells)}`;
}

function cell(value: unknown): string {
  return typeof value === "string" ? value : value === null || value === undefined ? "NULL" : JSON.stringify(value);
}

function describeSelection({ table, where }: RowSelection): string {
  return `in ${inlineCode(table.name)}${where.length > 0 ? ` where ${inlineCode(buildWhereClause(where))}` : ""}`;
}

function buildFromClause({ table, where }: RowSelection): string {
  return `FROM ${table.identifiers.map(sqlIdentifier).join(".")}${where.length > 0 ? ` WHERE ${buildWhereClause(where)}` : ""}`;
}

function buildWhereClause(where: ColumnCondition[]): string {
  const tests = where.map(({ column, operator, value }) =>
    value === null
      ? `${sqlIdentifier(column)} IS ${operator === "<>" ? "NOT " : ""}NULL`
      : `${sqlIdentifier(column)} ${operator} ${sqlLiteral(value)}`,
  );
  return tests.join(" AND ");
}

function sqlIdentifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function sqlLiteral(value: NonNullable<ColumnValue>): string {
  return typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value).toUpperCase();
}
