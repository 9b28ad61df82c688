import type { ChangeSession, ChangeSessionOptions } from "./common/change.ts";
import type { DatabaseSession, DatabaseSessionOptions } from "./common/session.ts";
import { isPostgres } from "./database-url.ts";

/** What differs between Postgres and SQLite. */
export interface Driver {
  openSession(options: DatabaseSessionOptions): Promise<DatabaseSession>;
  openChangeSession(options: ChangeSessionOptions): Promise<ChangeSession>;
  pinClock(text: string, time: string): Promise<string>;
}

/** Loads only the driver that the URL needs. */
export function loadDriver(url: string): Promise<Driver> {
  return isPostgres(url) ? loadPostgres(url) : loadSqlite(url);
}

async function loadSqlite(path: string): Promise<Driver> {
  const [{ openSession }, { openChangeSession }, { SqliteProcesses }, { pinClock }] = await Promise.all([
    import("./sqlite/session.ts"),
    import("./sqlite/change/session.ts"),
    import("./sqlite/processes.ts"),
    import("./sqlite/change/pin-clock.ts"),
  ]);
  const processes = new SqliteProcesses();
  return {
    pinClock,
    openSession: (options) => openSession(path, options, processes),
    openChangeSession: (options) => openChangeSession(path, options, processes),
  };
}

async function loadPostgres(url: string): Promise<Driver> {
  const [{ createPostgresPool }, { openSession }, { createChangeSessionOpener }, { pinClock }] = await Promise.all([
    import("./postgres/pool.ts"),
    import("./postgres/session.ts"),
    import("./postgres/change/session.ts"),
    import("./postgres/change/pin-clock.ts"),
  ]);
  const pool = createPostgresPool(url);
  return {
    openSession: (options) => openSession(pool, options),
    openChangeSession: createChangeSessionOpener(pool),
    pinClock,
  };
}
