import { SqliteQueryCompiler, sql } from "kysely";
import { LIMITS } from "../../common/limits.ts";
import { toStatement } from "../common/compile.ts";
import { barredFunctionError, notASelectError } from "../common/errors.ts";
import type { FetchedRows, SelectLimits, Sql } from "../common/session.ts";
import { findBarredFunction, summariseBytecode } from "./bytecode.ts";
import { encodeCell, type SqliteConnection } from "./connection.ts";
import { tokenizeSql } from "./tokens.ts";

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
  const program = await summariseBytecode(connection, toStatement(new SqliteQueryCompiler(), wrapped).text);
  const barred = await findBarredFunction(connection, program);
  if (barred) throw barredFunctionError(barred);
  return { wrapped, columns };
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
