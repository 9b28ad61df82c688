import { SqliteQueryCompiler, sql } from "kysely";
import { toStatement } from "../common/compile.ts";
import type { Cell, Column, DatabaseSession, DatabaseSessionOptions, Sql } from "../common/session.ts";
import { listTables, readTables } from "./catalog.ts";
import { connectToSqlite, encodeCell } from "./connection.ts";
import type { SqliteProcesses } from "./processes.ts";
import { findSqliteReadReach, runSqliteRead } from "./read.ts";
import { createRowStore } from "./row-store.ts";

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
    select: (statement, limits) => runSqliteRead(connection, statement, limits),
    findQueryReach: (statement) => findSqliteReadReach(connection, statement),
    rows: connection.rows,
    cell: encodeCell,
    parameter,
    rowStore: createRowStore(connection),
    compile: (statement) => toStatement(new SqliteQueryCompiler(), statement),
    close: connection.close,
  };
}

/** libsql would bind 7 as the real 7.0, which a text column stores as "7.0", and it cannot bind a boolean. */
function parameter(column: Column, value: Cell | bigint): Sql {
  if (typeof value === "boolean" || (typeof value === "number" && Number.isInteger(value)))
    return sql.val(BigInt(value));
  const isBytes = typeof value === "string" && /^$|blob/i.test(column.type) && /^\\x[0-9a-f]*$/i.test(value);
  return sql.val(isBytes && value.length % 2 === 0 ? Buffer.from(value.slice(2), "hex") : value);
}
