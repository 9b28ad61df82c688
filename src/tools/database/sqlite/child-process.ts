export type SqliteValue = string | number | bigint | Buffer | null;

export interface SqliteRequest {
  /** The database, which is opened on its first use. */
  uri: string;
  sql: string;
  parameters: readonly unknown[];
  /**
   * `compile` gives only the column names, and `run` only the number of changed rows. `explain` fetches the steps of a
   * compiled program, without those that only load a value.
   */
  action: "compile" | "explain" | "fetch" | "run";
}

export type SqliteReply =
  | { type: "rows"; columns: string[]; rows: SqliteValue[][]; cut: boolean; changes?: number }
  | { type: "closed"; memoryBytes: number }
  | { type: "error"; code: string; message: string };

export interface SqliteProcessSettings {
  /** Where libsql is installed. */
  driver: string;
  parent: number;
  fetchedBytes: number;
  memoryBytes: number;
}

/**
 * The whole program of a SQLite process. It is started from its own source text, which is JavaScript whether we run
 * from a build or from TypeScript, so it can refer to nothing outside itself.
 */
export function runSqliteProcess(load: NodeJS.Require, settings: SqliteProcessSettings): void {
  const Sqlite: typeof import("libsql") = load(settings.driver);
  const { Worker }: typeof import("node:worker_threads") = load("node:worker_threads");
  // A runaway statement blocks this thread, so another has to notice that the parent is gone or memory is running out.
  const watchdog = `setInterval(() => {
    if (process.ppid !== ${settings.parent} || process.memoryUsage.rss() > ${settings.memoryBytes}) {
      process.kill(process.pid, "SIGKILL");
    }
  }, 100)`;
  new Worker(watchdog, { eval: true }).unref();

  const databases = new Map<string, InstanceType<typeof Sqlite>>();
  const loadsValue = /^(Variable|String8|Integer|Int64|Real|Blob|Null|Yield|Column|S?Copy)$/;
  let bytes = 0;
  const perform = ({ uri, sql, parameters, action }: SqliteRequest): SqliteReply => {
    const database = databases.get(uri) ?? new Sqlite(uri);
    databases.set(uri, database);
    const statement = database.prepare(sql).safeIntegers(true);
    const columns = statement.columns().map((column) => column.name);
    const rows: SqliteValue[][] = [];
    if (action === "compile") return { type: "rows", columns, rows, cut: false };
    if (columns.length === 0) {
      return { type: "rows", columns, rows, cut: false, changes: Number(statement.run(parameters).changes) };
    }
    for (const row of statement.raw().iterate(parameters) as Iterable<SqliteValue[]>) {
      if (action === "run" || (action === "explain" && loadsValue.test(String(row[1])))) continue;
      for (const cell of row) bytes += 8 + (typeof cell === "string" || Buffer.isBuffer(cell) ? cell.length : 0);
      if (bytes > settings.fetchedBytes) return { type: "rows", columns, rows, cut: true };
      rows.push(row);
    }
    // An EXPLAIN counts as running until it is reset, which would stop a COMMIT. libsql resets it only in `get`.
    if (action === "explain") statement.get(parameters);
    return { type: "rows", columns, rows, cut: false };
  };
  const mostUncollected = 20;
  let collecting: NodeJS.Timeout | undefined;
  let uncollected = 0;
  const collect = (): void => {
    uncollected = 0;
    gc?.();
  };
  const closeAll = (): SqliteReply => {
    for (const database of databases.values()) {
      if (database.inTransaction) database.exec("ROLLBACK");
      database.close();
    }
    databases.clear();
    bytes = 0;
    // libsql keeps a file open until every statement on it has been collected. That waits for a pause in the work.
    collecting = setTimeout(collect, ++uncollected < mostUncollected ? 50 : 0);
    return { type: "closed", memoryBytes: process.memoryUsage.rss() };
  };
  process.on("message", (request: SqliteRequest | "close") => {
    if (uncollected < mostUncollected) clearTimeout(collecting);
    try {
      process.send?.(request === "close" ? closeAll() : perform(request));
    } catch (error) {
      const { code = "", message } = error as { code?: string; message: string };
      const isOpen = request === "close" || databases.has(request.uri);
      process.send?.({ type: "error", code: isOpen ? code : "SQLITE_CANTOPEN", message } satisfies SqliteReply);
    }
  });
}
