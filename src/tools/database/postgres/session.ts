import { sql } from "kysely";
import type { DatabaseSession, DatabaseSessionOptions } from "../common/session.ts";
import { listTables, readForeignKeys, readTables } from "./catalog.ts";
import { connectToPostgres } from "./connection.ts";
import type { PostgresPool } from "./pool.ts";
import { runPostgresSelect } from "./select.ts";

export async function openSession(pool: PostgresPool, options: DatabaseSessionOptions): Promise<DatabaseSession> {
  const connection = await connectToPostgres(pool, options);
  return {
    dialect: "postgres",
    listTables: () => listTables(connection),
    tables: (ids) => readTables(connection, ids),
    foreignKeys: () => readForeignKeys(connection),
    select: (statement, limits) => runPostgresSelect(connection, statement, limits),
    // Loaded on first use, as Postgres's parser is large.
    findQueryReach: async (statement) => (await import("./reach.ts")).findPostgresQueryReach(connection, statement),
    findChangeReach: async (change) => (await import("./reach.ts")).findPostgresChangeReach(connection, change),
    rows: connection.rows,
    async write(statement) {
      const rows = await connection.rows(statement);
      await connection.fetch(sql`SET CONSTRAINTS ALL IMMEDIATE`);
      return rows;
    },
    cell: (stored) => stored,
    parameter: (_, value) => sql.val(value),
    // Compared as text, because a key cascades even when it changes to an equal value: 1.0 to 1.00, or citext's case.
    // The type's name comes from `format_type`, which quotes it.
    differs: (stored, column, value) =>
      sql`${stored}::text IS DISTINCT FROM CAST(${value} AS ${sql.raw(column.type)})::text`,
    commit: connection.commit,
    close: connection.close,
  };
}
