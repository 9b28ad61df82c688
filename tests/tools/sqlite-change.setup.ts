import { join } from "node:path";
import Sqlite from "libsql";
import { onTestFinished } from "vitest";
import { openChangeSession } from "../../src/tools/database/sqlite/change/session.ts";
import { SqliteProcesses } from "../../src/tools/database/sqlite/processes.ts";
import { scratchFolder } from "../support/scratch.ts";

const processes = new SqliteProcesses();

/** A new database, and ways to inspect and rehearse SQL on it. */
export function changeable(schema: string) {
  const folder = scratchFolder();
  const path = join(folder, "app.db");
  const database = new Sqlite(path, { timeout: 20_000 });
  onTestFinished(() => void database.close());
  database.exec(`PRAGMA synchronous = OFF; ${schema}`);

  async function inSession(sql, work, mode: "rehearse" | "commit" = "rehearse") {
    const statements = typeof sql === "string" ? [{ text: sql, parameters: [] }] : sql;
    const options = { mode, timeLimitMs: 30_000, signal: new AbortController().signal, harmlessFunctions: [] };
    const session = await openChangeSession(path, options, processes);
    try {
      return await work(session, statements, await session.inspect(statements));
    } finally {
      await session.close();
    }
  }
  const measure = (sql) => inSession(sql, (session, statements, inspection) => session.measure(statements, inspection));
  return {
    folder,
    database,
    inSession,
    measure,
    inspect: (sql) => inSession(sql, (_, __, inspection) => inspection),
    /** Each group of rows as "cause action table", with its rows as [before, after]. */
    changes: async (sql) =>
      Object.fromEntries(
        (await measure(sql)).changes.map(({ cause, action, table, rows }) => [
          `${cause} ${action} ${table.name}`,
          rows.map(({ before, after }) => [before ?? null, after ?? null]),
        ]),
      ),
    counts: async (sql) =>
      Object.fromEntries(
        (await measure(sql)).changes.map(({ cause, action, table, count }) => [
          `${cause} ${action} ${table.name}`,
          count,
        ]),
      ),
    rows: (sql: string) => database.prepare(sql).raw().all(),
  };
}
