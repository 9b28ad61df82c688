import { PostgresQueryCompiler, sql } from "kysely";
import { toStatement } from "../common/compile.ts";
import type { DatabaseSession, DatabaseSessionOptions } from "../common/session.ts";
import { listTables, readTables } from "./catalog.ts";
import { connectToPostgres } from "./connection.ts";
import type { PostgresPool } from "./pool.ts";
import { findPostgresReadReach, runPostgresRead } from "./read.ts";
import { createRowStore } from "./row-store.ts";

export async function openSession(pool: PostgresPool, options: DatabaseSessionOptions): Promise<DatabaseSession> {
  const connection = await connectToPostgres(pool, options);
  return {
    dialect: "postgres",
    listTables: () => listTables(connection),
    tables: (ids) => readTables(connection, ids),
    select: (statement, limits) => runPostgresRead(connection, statement, limits),
    findQueryReach: (statement) => findPostgresReadReach(connection, statement),
    rows: connection.rows,
    cell: (stored) => stored,
    parameter: (_, value) => sql.val(value),
    rowStore: createRowStore(connection),
    compile: (statement) => toStatement(new PostgresQueryCompiler(), statement),
    close: connection.close,
  };
}
