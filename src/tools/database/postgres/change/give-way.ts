import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { type PostgresConnection, REHEARSAL_NAME } from "../connection.ts";

const POLL_MS = 40;
/** With the polls before and after it, nobody waits longer than 200 ms. */
const PATIENCE_MS = 90;

/**
 * Calls `giveWay` once the backend `pid` has kept another session waiting. It asks on whichever of the rehearsal's
 * connections is idle. Other rehearsals do not count, or two of them would stop each other. Returns how to end the watch.
 */
export function watchForWaiters(connections: PostgresConnection[], pid: number, giveWay: () => void): () => void {
  const stopped = new AbortController();
  const anyoneWaits = sql`
    SELECT pg_stat_clear_snapshot(), EXISTS (
      SELECT FROM pg_locks l WHERE NOT l.granted AND ${sql.lit(pid)} = ANY (pg_blocking_pids(l.pid))
        AND (SELECT application_name FROM pg_stat_get_activity(l.pid)) IS DISTINCT FROM ${sql.lit(REHEARSAL_NAME)})`;

  async function watch(): Promise<void> {
    let since = Infinity;
    for (;;) {
      await sleep(POLL_MS, undefined, { signal: stopped.signal });
      const rows = await connections.find((connection) => connection.isIdle())?.rows(anyoneWaits);
      if (rows) since = rows[0]?.[1] ? Math.min(since, performance.now()) : Infinity;
      if (performance.now() - since >= PATIENCE_MS - POLL_MS / 2) return;
    }
  }
  // A rehearsal that cannot be watched must not go on either.
  const finish = (): void => void (stopped.signal.aborted || giveWay());
  watch().then(finish, finish);
  return () => stopped.abort();
}
