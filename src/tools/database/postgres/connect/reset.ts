import pg from "pg";

/** What a function can leave behind even in a transaction that is rolled back. */
const AFTER_ROLLBACK = "ROLLBACK; SELECT pg_catalog.pg_advisory_unlock_all(); DISCARD SEQUENCES;";
const AFTER_COMMIT = "RESET ROLE; RESET ALL; CLOSE ALL; UNLISTEN *; DISCARD TEMP;";

export interface SessionReset {
  isBehindPooler: boolean;
  /**
   * Rolls back, and clears the session. It is one message, because a pooler in transaction mode would send a second one
   * to another of its server connections.
   */
  run(): Promise<void>;
}

export async function prepareReset(client: pg.Client): Promise<SessionReset> {
  const { rows } = await client.query<{ pid: number }>("SELECT pg_catalog.pg_backend_pid() AS pid");
  // A pooler makes up the process id that it announces.
  const isBehindPooler = rows[0]?.pid !== Reflect.get(client, "processID");
  // Behind a pooler, the prepared statements are other clients', and some settings are the pooler's own.
  const restore = isBehindPooler ? await readSessionSettings(client) : "DEALLOCATE ALL";
  let hasCommitted = false;
  client.connection.on("commandComplete", ({ text }: { text: string }) => {
    hasCommitted ||= text === "COMMIT";
  });
  return {
    isBehindPooler,
    async run() {
      await client.query(hasCommitted || !isBehindPooler ? AFTER_ROLLBACK + AFTER_COMMIT + restore : AFTER_ROLLBACK);
      hasCommitted = false;
    },
  };
}

/** As statements that make them again. */
async function readSessionSettings(client: pg.Client): Promise<string> {
  const { rows } = await client.query<{ name: string; setting: string }>(`
    SELECT name, setting FROM pg_catalog.pg_settings WHERE source = 'session' AND name !~ '^transaction_'
    UNION ALL SELECT 'role', pg_catalog.current_setting('role')`);
  const literal = pg.escapeLiteral;
  return rows
    .map(({ name, setting }) => `SELECT pg_catalog.set_config(${literal(name)}, ${literal(setting)}, false);`)
    .join("");
}
