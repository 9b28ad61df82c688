import { sql } from "kysely";
import { z } from "zod";
import { LIMITS } from "../../common/limits.ts";
import { fetchObjects } from "./catalog.ts";
import type { Environment } from "./connect/parameters.ts";
import { readTarget, type Target } from "./connect/target.ts";
import { connectToPostgres } from "./connection.ts";
import { createPostgresPool, type PooledClient } from "./pool.ts";

const roleSchema = z.object({
  version: z.string(),
  role: z.string(),
  isSuperuser: z.boolean(),
  /** The roles that it belongs to which are superusers, or reach the server's files and programs. */
  powerfulRoles: z.array(z.string()),
  seesSessions: z.boolean(),
  tracksCounts: z.boolean(),
  isReadOnly: z.boolean(),
  hasSchema: z.boolean(),
  /** Each counts tables. */
  tables: z.object({
    ...{ all: z.number(), select: z.number(), insert: z.number(), update: z.number(), delete: z.number() },
    ...{ owned: z.number(), filtered: z.number() },
  }),
});

export type PostgresFacts = z.infer<typeof roleSchema> &
  Pick<PooledClient, "host" | "verifies" | "isBehindPooler"> &
  Pick<Target, "sslmode" | "schema" | "ignored">;

/** Connects as the tools do, and reads how that went and what the role may do. It changes nothing. */
export async function inspectPostgres(url: string, env: Environment): Promise<PostgresFacts> {
  const { sslmode, schema, ignored } = readTarget(url, env);
  const pool = createPostgresPool(url, env);
  const signal = AbortSignal.timeout(LIMITS.databaseMs);
  const { host, verifies, isBehindPooler, release } = await pool.acquire(signal);
  release(true);
  const connection = await connectToPostgres(pool, { mode: "read", timeLimitMs: LIMITS.databaseMs, signal });
  const query = sql`
    SELECT split_part(current_setting('server_version'), ' ', 1) AS version, current_user AS role,
      current_setting('is_superuser') = 'on' AS "isSuperuser",
      ARRAY(
        SELECT rolname FROM pg_roles WHERE pg_has_role(oid, 'MEMBER') AND (rolsuper OR rolname ~ '^pg_\\w+_server_') ORDER BY 1
      ) AS "powerfulRoles",
      pg_has_role('pg_read_all_stats', 'USAGE') AS "seesSessions",
      current_setting('track_counts') = 'on' AS "tracksCounts",
      pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on' AS "isReadOnly",
      current_schema() IS NOT NULL AS "hasSchema",
      (SELECT json_build_object('all', count(*),
        'select', count(*) FILTER (WHERE usable AND has_any_column_privilege(c.oid, 'SELECT')),
        'insert', count(*) FILTER (WHERE usable AND has_any_column_privilege(c.oid, 'INSERT')),
        'update', count(*) FILTER (WHERE usable AND has_any_column_privilege(c.oid, 'UPDATE')),
        'delete', count(*) FILTER (WHERE usable AND has_table_privilege(c.oid, 'DELETE')),
        'owned', count(*) FILTER (WHERE usable AND pg_has_role(c.relowner, 'USAGE')),
        'filtered', count(*) FILTER (WHERE usable AND c.relrowsecurity AND row_security_active(c.oid)))
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, has_schema_privilege(n.oid, 'USAGE') AS usable
      WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
      ) AS tables`;
  const [role] = await fetchObjects(connection, z.unknown(), query).finally(connection.close);
  return { ...roleSchema.parse(role), host, verifies, isBehindPooler, sslmode, schema, ignored };
}
