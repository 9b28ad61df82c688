import { sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { barredFunctionError, notASelectError } from "../common/errors.ts";
import type { FetchedRows, SelectLimits, Sql } from "../common/session.ts";
import { encodeCell, type SqliteConnection } from "./connection.ts";

/** Comments, quoted text, words, and single marks. */
const TOKEN =
  /--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|(?:'[^']*'?)+|(?:"[^"]*"?)+|(?:`[^`]*`?)+|\[[^\]]*\]?|(?!\s)[\w$\u0080-\uffff]+|\S/g;
/** SQLite's mark on functions that have side effects or reveal more than the data. */
const DIRECT_ONLY = 0x80000;
const BARRED_TABLES = ["fsdir", "sqlite_dbpage"];

/**
 * The caller's SQL runs only as a subquery of ours, where SQLite's grammar allows nothing but a SELECT, and on a
 * connection that is `query_only`. The look at its tokens only serves to give a clearer error.
 */
export async function runSqliteSelect(
  connection: SqliteConnection,
  text: string,
  limits?: SelectLimits,
): Promise<FetchedRows> {
  const { wrapped, columns } = await wrapSelect(connection, text, limits);
  return { ...(await connection.fetch(wrapped)), columns };
}

/** Checks the caller's SQL without running it. */
export async function wrapSelect(
  connection: SqliteConnection,
  text: string,
  limits: SelectLimits = LIMITS,
): Promise<{ wrapped: Sql; columns: string[] }> {
  const statement = requireSingleSelect(text);
  const columns = await connection.readColumnNames(statement);
  if (columns.length === 0) throw notASelectError();
  const names = columns.map((_, at) => sql.id(`c${at}`));
  // Each is cut well past the limit for a cell, so that it is still seen to be too long.
  const cut = (name: Sql): Sql =>
    sql`CASE WHEN length(${name}) > ${sql.lit(limits.cellLength)} THEN substr(${name}, 1, ${sql.lit(limits.cellLength + 1)}) ELSE ${name} END`;
  const wrapped = sql`
    WITH holdpoint_query (${sql.join(names)}) AS (${sql.raw(statement)}
    ), holdpoint_rows AS MATERIALIZED (SELECT * FROM holdpoint_query LIMIT ${sql.lit(limits.queryRows + 1)})
    SELECT ${sql.join(names.map((name) => encodeCell(cut(name))))} FROM holdpoint_rows`;
  await refuseFileAccess(connection, wrapped);
  return { wrapped, columns };
}

/** Without the comments. */
export function tokenizeSql(text: string): RegExpExecArray[] {
  return [...text.matchAll(TOKEN)].filter(([token]) => !token.startsWith("--") && !token.startsWith("/*"));
}

export function requireSingleSelect(text: string): string {
  const tokens = tokenizeSql(text);
  while (tokens.at(-1)?.[0] === ";") tokens.pop();
  const [first, last] = [tokens[0], tokens.at(-1)];
  const isQuery = first && /^(select|with|values)$/i.test(first[0]);
  if (!isQuery || !last || tokens.some(([token]) => token === ";" || /^returning$/i.test(token)))
    throw notASelectError();
  return text.slice(first.index, last.index + last[0].length);
}

/**
 * libsql builds in `readfile`, `writefile` and `fsdir`, which `query_only` does not stop, and its authorizer cannot
 * tell one function from another. So we read the program that SQLite compiled, where no spelling can disguise them.
 */
async function refuseFileAccess(connection: SqliteConnection, statement: Sql): Promise<void> {
  const operandsOf = async (query: Sql, opcode: RegExp): Promise<string[]> =>
    (await connection.rows(sql`EXPLAIN ${query}`))
      .filter((step) => opcode.test(String(step[1])))
      .map((step) => String(step[5]));
  const used = await operandsOf(statement, /^(VOpen|Function|PureFunc|Agg.*)$/);

  const functions = await connection.rows(sql`
    SELECT name FROM pragma_function_list WHERE flags & ${sql.lit(DIRECT_ONLY)} OR name GLOB 'sqlite3mc_*'`);
  for (const [name] of functions) {
    if (used.some((operand) => operand.startsWith(`${name}(`))) throw barredFunctionError(String(name));
  }
  if (!used.some((operand) => operand.startsWith("vtab:"))) return;
  // A program names a virtual table by its address, which stays the same on one connection.
  for (const name of BARRED_TABLES) {
    const [address] = await operandsOf(sql`SELECT * FROM ${sql.id("main", name)}('main')`, /^VOpen$/);
    if (!address) throw new HoldpointError("This SQLite cannot check table functions. Write the query without them.");
    if (used.includes(address)) throw barredFunctionError(name);
  }
}
