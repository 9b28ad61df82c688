import { sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { Reach } from "../../../shared/rules/calls/reach.ts";
import { LIMITS } from "../../common/limits.ts";
import type { FetchedRows, SelectLimits } from "../common/session.ts";
import type { PostgresConnection } from "./connection.ts";
import { findPostgresQueryReach } from "./reach.ts";
import { findSqlReferences } from "./references.ts";
import { parseReading } from "./select.ts";

/** The views that show other roles' sessions only to pg_read_all_stats. */
const ABOUT_SESSIONS =
  /pg_stat_(?:get_)?(?:activity|statements|replication|wal_receiver|ssl|gssapi|progress_)|pg_stat_get_backend_/i;
const SHOWS_STATEMENTS = /pg_stat_(?:get_(?:backend_)?)?(?:activity|statements)/i;

/**
 * The caller's query is first declared as a cursor, where Postgres's grammar allows nothing but a SELECT that changes no
 * data. That holds for one after EXPLAIN too. It runs in a READ ONLY transaction that is rolled back.
 */
export async function runPostgresRead(
  connection: PostgresConnection,
  statement: string,
  limits: SelectLimits = LIMITS,
): Promise<FetchedRows> {
  const reading = parseReading(statement);
  const role = await findReaderRole(connection, reading.type === "show" ? "" : reading.query);
  if (role) await dropToRole(connection, role);
  if (reading.type === "show") return connection.fetch(sql`SHOW ${sql.raw(reading.setting)}`);
  await connection.fetch(sql`DECLARE holdpoint_query NO SCROLL CURSOR FOR ${sql.raw(reading.query)}`);
  return reading.type === "explain"
    ? connection.fetch(sql`EXPLAIN ${sql.raw(reading.options)} ${sql.raw(reading.query)}`)
    : connection.fetch(sql`FETCH ${sql.lit(limits.queryRows + 1)} FROM holdpoint_query`);
}

/** A plan counts as a read of its tables, since its estimates tell of their rows. */
export async function findPostgresReadReach(connection: PostgresConnection, statement: string): Promise<Reach> {
  const reading = parseReading(statement);
  if (reading.type === "show") return { tables: [] };
  const reach = await findPostgresQueryReach(connection, reading.query);
  const quotesOthers =
    SHOWS_STATEMENTS.test(reading.query) && (await findReaderRole(connection, reading.query)) === "pg_read_all_stats";
  return quotesOthers ? { ...reach, unknownTables: "other sessions' statements can quote any table" } : reach;
}

/** The role to which a superuser drops. No built-in one can read both all tables and all sessions. */
async function findReaderRole(connection: PostgresConnection, query: string): Promise<string | undefined> {
  const [[isSuperuser, hasReader] = []] = await connection.rows(
    sql`SELECT current_setting('is_superuser') = 'on', to_regrole('pg_read_all_data') IS NOT NULL`,
  );
  if (!isSuperuser) return undefined;
  if (!hasReader) {
    throw new HoldpointError(
      "query_db does not run as a superuser before Postgres 14. Ask the operator for a plain role.",
    );
  }
  return ABOUT_SESSIONS.test(query) && (await readsOnlyCatalog(query)) ? "pg_read_all_stats" : "pg_read_all_data";
}

async function readsOnlyCatalog(query: string): Promise<boolean> {
  const found = await findSqlReferences([query]).catch(() => undefined);
  return (
    found?.relations.every(({ schema, name }) => name.startsWith("pg_") || schema === "information_schema") ?? false
  );
}

async function dropToRole(connection: PostgresConnection, role: string): Promise<void> {
  // The search path is pinned, as "$user" is about to mean someone else. With row security off, a table that has it
  // gives an error and not a quiet fraction of its rows.
  await connection.fetch(sql`
    SELECT set_config('search_path', coalesce(string_agg(quote_ident(name), ','), ''), true), set_config('row_security', 'off', true)
    FROM unnest(current_schemas(false)) AS name`);
  await connection.fetch(sql`SET LOCAL ROLE ${sql.id(role)}`);
}
