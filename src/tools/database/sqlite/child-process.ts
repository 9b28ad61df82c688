export type SqliteValue = string | number | bigint | Buffer | null;

export interface SqliteRequest {
  sql: string;
  parameters: readonly unknown[];
  /** False to compile the statement for its column names, and not run it. */
  run: boolean;
}

export type SqliteReply =
  | { type: "rows"; columns: string[]; rows: SqliteValue[][]; cut: boolean }
  | { type: "error"; code: string; message: string };

export interface SqliteProcessSettings {
  /** Where libsql is installed. */
  driver: string;
  uri: string;
  parent: number;
  busyMs: number;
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

  let database: InstanceType<typeof Sqlite> | undefined;
  let bytes = 0;
  const perform = ({ sql, parameters, run }: SqliteRequest): SqliteReply => {
    database ??= new Sqlite(settings.uri, { timeout: settings.busyMs });
    const statement = database.prepare(sql).safeIntegers(true);
    const columns = statement.columns().map((column) => column.name);
    const rows: SqliteValue[][] = [];
    if (run && columns.length === 0) statement.run(parameters);
    if (!run || columns.length === 0) return { type: "rows", columns, rows, cut: false };
    for (const row of statement.raw().iterate(parameters) as Iterable<SqliteValue[]>) {
      for (const cell of row) bytes += 8 + (typeof cell === "string" || Buffer.isBuffer(cell) ? cell.length : 0);
      if (bytes > settings.fetchedBytes) return { type: "rows", columns, rows, cut: true };
      rows.push(row);
    }
    return { type: "rows", columns, rows, cut: false };
  };
  process.on("message", (request: SqliteRequest) => {
    try {
      process.send?.(perform(request));
    } catch (error) {
      const { code, message } = error as { code?: string; message: string };
      process.send?.({
        type: "error",
        code: database ? (code ?? "") : "SQLITE_CANTOPEN",
        message,
      } satisfies SqliteReply);
    }
  });
  process.on("disconnect", () => database?.close());
}
