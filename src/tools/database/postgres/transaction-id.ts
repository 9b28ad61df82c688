import { sql } from "kysely";
import type { Outcome } from "../common/row-store.ts";
import type { PostgresConnection } from "./connection.ts";

// The number of a transaction means something only on the server that gave it out. So it is kept together with that
// server's identifier and timeline, which a failover or a restore changes, and with the time of its last crash.

/** Undefined if this role may not ask what server it is on. */
export async function readTransactionId(connection: PostgresConnection): Promise<string | undefined> {
  const server = await readServer(connection);
  return (
    server && `${(await connection.rows(sql`SELECT txid_current()::text`))[0]?.[0]} ${server.history} ${server.crash}`
  );
}

export async function askOutcome(connection: PostgresConnection, transactionId = ""): Promise<Outcome | "rows"> {
  const [number, history, crash] = transactionId.split(" ");
  const server = await readServer(connection);
  if (!server || server.history !== history) return "unknown";
  const hasCrashed = server.crash !== crash;
  // A crash takes back the number of a transaction that left no trace, and a later one may be given it.
  const [[status] = []] = await connection
    .rows(sql`
    SELECT CASE WHEN ${hasCrashed}::boolean AND id >= pg_snapshot_xmax(pg_current_snapshot()) THEN 'aborted'
      ELSE pg_xact_status(id) END FROM (SELECT ${number}::xid8 AS id) AS asked`)
    .catch(() => []);
  if (status === undefined) return "unknown";
  if (status === "aborted") return "not made";
  if (hasCrashed) return "rows";
  return status === "committed" ? "made" : status === "in progress" ? "in progress" : "unknown";
}

async function readServer(connection: PostgresConnection): Promise<{ history: string; crash: string } | undefined> {
  const [[isAllowed] = []] = await connection.rows(sql`
    SELECT NOT pg_is_in_recovery() AND bool_and(coalesce(has_function_privilege(to_regprocedure(name), 'EXECUTE'), false))
    FROM unnest(ARRAY['pg_control_system()', 'pg_walfile_name(pg_lsn)', 'pg_current_wal_lsn()']) AS name`);
  if (!isAllowed) return undefined;
  // Recovery from a crash resets the statistics.
  const [[history, crash] = []] = await connection.rows(sql`
    SELECT system_identifier || '/' || left(pg_walfile_name(pg_current_wal_lsn()), 8),
      extract(epoch FROM pg_stat_get_bgwriter_stat_reset_time())::text FROM pg_control_system()`);
  return { history: String(history), crash: String(crash) };
}
