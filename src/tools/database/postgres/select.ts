import { sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { barredFunctionError, notASelectError } from "../common/errors.ts";
import type { FetchedRows, SelectLimits } from "../common/session.ts";
import type { PostgresConnection } from "./connection.ts";

/** What a READ ONLY transaction allows, although it is more than reading. */
const BARRED = [
  // These would take back dropped privileges, or run SQL from a string, which this list cannot see into.
  "set_config",
  "query_to_xml\\w*",
  "ts_stat",
  "ts_rewrite",
  "dblink\\w*",
  "crosstab\\d?",
  "connectby",
  "xpath_table",
  // These reach the server's files, for a role that has been granted them.
  "pg_read_(?:binary_)?file\\w*",
  "pg_ls_\\w+",
  "pg_stat_file",
  "pg_file_(?:write|rename|unlink|sync)\\w*",
  "lo_(?:im|ex)port",
  // These have effects that a rollback does not undo.
  "pg_(?:terminate|cancel)_backend",
  "pg_(?:try_)?advisory_\\w+",
  "pg_logical_\\w+",
  "pg_(?:create|copy|drop)_\\w*replication_slot",
  "pg_replication_slot_advance",
  "pg_stat_(?:statements_)?reset\\w*",
];
/** Wherever it stands, in a string too. `U&"…"` is the only way to write a name without spelling it out. */
const BARRED_NAME = new RegExp(`(?<![a-z_])(?:(?:${BARRED.join("|")})(?!\\w)|U&")`, "i");
const QUERY_START = /^(?:\s|\(|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:select|with|values|table)\b/i;

/**
 * The caller's SQL runs only as a cursor, where Postgres's grammar allows nothing but a SELECT that changes no data,
 * in a READ ONLY transaction that is rolled back. The look at its first word only serves to give a clearer error.
 */
export async function runPostgresSelect(
  connection: PostgresConnection,
  statement: string,
  limits: SelectLimits = LIMITS,
): Promise<FetchedRows> {
  requireQuery(statement);
  await dropSuperuser(connection);
  await connection.fetch(sql`DECLARE holdpoint_query NO SCROLL CURSOR FOR ${sql.raw(statement)}`);
  return connection.fetch(sql`FETCH ${sql.lit(limits.queryRows + 1)} FROM holdpoint_query`);
}

export function requireQuery(statement: string): void {
  if (!QUERY_START.test(statement)) throw notASelectError();
  const barred = BARRED_NAME.exec(statement);
  if (barred) throw barredFunctionError(barred[0]);
}

async function dropSuperuser(connection: PostgresConnection): Promise<void> {
  const [[isSuperuser, hasReader] = []] = await connection.rows(
    sql`SELECT current_setting('is_superuser') = 'on', to_regrole('pg_read_all_data') IS NOT NULL`,
  );
  if (!isSuperuser) return;
  if (!hasReader) {
    throw new HoldpointError(
      "query_db does not run as a superuser before Postgres 14. Ask the operator for a plain role.",
    );
  }
  // The search path is pinned, as "$user" is about to mean someone else. With row security off, a table that has it
  // gives an error and not a quiet fraction of its rows.
  await connection.fetch(sql`
    SELECT set_config('search_path', coalesce(string_agg(quote_ident(name), ','), ''), true), set_config('row_security', 'off', true)
    FROM unnest(current_schemas(false)) AS name`);
  await connection.fetch(sql`SET LOCAL ROLE pg_read_all_data`);
}
