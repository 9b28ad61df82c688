import type { DatabaseSession, DatabaseSessionOptions } from "./common/session.ts";
import { isPostgres } from "./database-url.ts";

/** What differs between Postgres and SQLite. */
export interface Driver {
  openSession(options: DatabaseSessionOptions): Promise<DatabaseSession>;
}

/** Loads only the driver that the URL needs. */
export async function loadDriver(url: string): Promise<Driver> {
  if (!isPostgres(url)) {
    const { openSession } = await import("./sqlite/session.ts");
    return { openSession: (options) => openSession(url, options) };
  }
  const [{ createPostgresPool }, { openSession }] = await Promise.all([
    import("./postgres/pool.ts"),
    import("./postgres/session.ts"),
  ]);
  const pool = createPostgresPool(url);
  return { openSession: (options) => openSession(pool, options) };
}
