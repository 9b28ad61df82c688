import { sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { Cell, Column, DatabaseSession, DatabaseSessionOptions, Sql } from "../common/session.ts";
import { listTables, readForeignKeys, readTables } from "./catalog.ts";
import { connectToSqlite, encodeCell, type SqliteConnection } from "./connection.ts";
import type { SqliteProcesses } from "./processes.ts";
import { findSqliteChangeReach, findSqliteQueryReach } from "./reach.ts";
import { runSqliteSelect } from "./select.ts";

/** A write session holds SQLite's one write lock from its start, so nothing can change between check and write. */
export async function openSession(
  path: string,
  options: DatabaseSessionOptions,
  processes?: SqliteProcesses,
): Promise<DatabaseSession> {
  const connection = await connectToSqlite(path, options, processes);
  return {
    dialect: "sqlite",
    listTables: () => listTables(connection),
    tables: (ids) => readTables(connection, ids),
    foreignKeys: (tables) => readForeignKeys(connection, tables),
    select: (statement, limits) => runSqliteSelect(connection, statement, limits),
    findQueryReach: (statement) => findSqliteQueryReach(connection, statement),
    findChangeReach: (change) => findSqliteChangeReach(connection, change),
    rows: connection.rows,
    write: (statement) => write(connection, statement),
    cell: encodeCell,
    parameter,
    differs: (stored, column, value) => sql`${stored} IS NOT ${parameter(column, value)}`,
    commit: connection.commit,
    close: connection.close,
  };
}

/** libsql would bind 7 as the real 7.0, which a text column stores as "7.0", and it cannot bind a boolean. */
function parameter(column: Column, value: Cell): Sql {
  if (typeof value === "boolean" || (typeof value === "number" && Number.isInteger(value)))
    return sql.val(BigInt(value));
  const isBytes = typeof value === "string" && /^$|blob/i.test(column.type) && /^\\x[0-9a-f]*$/i.test(value);
  return sql.val(isBytes && value.length % 2 === 0 ? Buffer.from(value.slice(2), "hex") : value);
}

/** SQLite checks a deferred key only at COMMIT, so we count the broken references ourselves, as it does. */
async function write(connection: SqliteConnection, statement: Sql): Promise<Cell[][]> {
  const countBroken = async (): Promise<number> => {
    const rows = await connection.rows(sql`
      SELECT count(*) FROM sqlite_schema AS s, pragma_foreign_key_check(s.name)
      WHERE s.type = 'table' AND s.sql LIKE '%DEFERRED%'`);
    return Number(rows[0]?.[0]);
  };
  const before = await countBroken();
  const rows = await connection.rows(statement);
  if ((await countBroken()) <= before) return rows;
  throw new HoldpointError(
    "The database refused: a deferred FOREIGN KEY constraint failed. Change the values, or the related rows first.",
  );
}
