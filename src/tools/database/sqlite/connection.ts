import { isUtf8 } from "node:buffer";
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants, setPriority } from "node:os";
import { pathToFileURL } from "node:url";
import iconv from "iconv-lite";
import { SqliteQueryCompiler, sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { OutcomeUnknownError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { compileStatement } from "../common/compile.ts";
import { databaseLockedError } from "../common/errors.ts";
import {
  type Cell,
  type DatabaseSessionOptions,
  type FetchedRows,
  requireAllRows,
  type Sql,
} from "../common/session.ts";
import {
  runSqliteProcess,
  type SqliteProcessSettings,
  type SqliteReply,
  type SqliteRequest,
  type SqliteValue,
} from "./child-process.ts";

export interface SqliteConnection {
  fetch(statement: Sql): Promise<FetchedRows>;
  rows(statement: Sql): Promise<Cell[][]>;
  /** Compiles a statement without running it. */
  readColumnNames(statement: string): Promise<string[]>;
  commit(): Promise<void>;
  close(): Promise<void>;
}

const MEMORY_BYTES = 1024 * 1024 * 1024;
/** A read that lasts longer than this leaves the processor to other work first. */
const SLOW_READ_MS = 1000;

/**
 * A transaction in a process of its own. libsql blocks its thread, cannot be interrupted from another, and aborts the
 * process on some input, so only a process can be held to a time limit.
 */
export async function connectToSqlite(
  path: string,
  { mode, timeLimitMs, signal }: DatabaseSessionOptions,
): Promise<SqliteConnection> {
  const { send: sendToProcess, stop: stopProcess } = startSqliteProcess(mode, signal, {
    driver: createRequire(import.meta.url).resolve("libsql"),
    // `rw` never creates the file, and unlike `ro` it can recover from the journal that a crash left behind.
    uri: `${pathToFileURL(path)}?mode=rw`,
    parent: process.pid,
    busyMs: timeLimitMs / 3,
    fetchedBytes: LIMITS.fetchedBytes,
    memoryBytes: MEMORY_BYTES,
  });
  let encoding = "UTF-8";
  const send = async (request: SqliteRequest): Promise<FetchedRows> => {
    const reply = await sendToProcess(request);
    if (reply.type === "error") throw translateSqliteError(reply);
    return { ...reply, rows: reply.rows.map((row) => row.map((stored) => decodeCell(stored, encoding))) };
  };
  const run = (text: string): Promise<FetchedRows> => send({ sql: text, parameters: [], run: true });
  const fetch = (statement: Sql): Promise<FetchedRows> => {
    const compiled = compileStatement(new SqliteQueryCompiler(), statement);
    return send({ sql: compiled.sql, parameters: compiled.parameters, run: true });
  };
  const close = async (): Promise<void> => {
    // Refused if the transaction is over already.
    await run("ROLLBACK").catch(() => {});
    await stopProcess();
  };
  try {
    await run(`PRAGMA hard_heap_limit = ${MEMORY_BYTES / 2}`);
    await run("PRAGMA temp_store = FILE");
    await run(mode === "read" ? "PRAGMA query_only = ON" : "PRAGMA foreign_keys = ON");
    await run(mode === "read" ? "BEGIN" : "BEGIN IMMEDIATE");
    encoding = String((await run("PRAGMA encoding")).rows[0]?.[0]);
  } catch (error) {
    await close();
    throw error;
  }
  return {
    fetch,
    rows: async (statement) => requireAllRows(await fetch(statement)),
    readColumnNames: async (text) => (await send({ sql: text, parameters: [], run: false })).columns,
    async commit() {
      signal.throwIfAborted();
      const reply = await sendToProcess({ sql: "COMMIT", parameters: [], run: true }).catch(() => undefined);
      if (reply?.type === "rows") return;
      throw reply && /^SQLITE_(BUSY|CONSTRAINT|FULL)/.test(reply.code)
        ? translateSqliteError(reply)
        : new OutcomeUnknownError();
    },
    close,
  };
}

/**
 * libsql cuts text at a NUL and aborts on text that is not UTF-8. So text travels as its bytes, and to tell the two
 * apart, a blob travels as text.
 */
export function encodeCell(stored: Sql): Sql {
  return sql`CASE typeof(${stored}) WHEN 'text' THEN CAST(${stored} AS BLOB)
    WHEN 'blob' THEN '\\x' || lower(hex(${stored})) ELSE ${stored} END`;
}

function decodeCell(stored: SqliteValue, encoding: string): Cell {
  if (typeof stored === "bigint") return Number.isSafeInteger(Number(stored)) ? Number(stored) : String(stored);
  if (typeof stored === "number") return Number.isFinite(stored) ? stored : String(stored);
  if (!Buffer.isBuffer(stored)) return stored;
  if (encoding !== "UTF-8") return iconv.decode(stored, encoding, { stripBOM: false });
  return isUtf8(stored) ? stored.toString() : iconv.decode(stored, "windows-1252");
}

function translateSqliteError({ code, message }: Extract<SqliteReply, { type: "error" }>): HoldpointError {
  if (/^SQLITE_(BUSY|LOCKED)/.test(code)) return databaseLockedError();
  if (/^SQLITE_(CANTOPEN|NOTADB)/.test(code)) {
    return new HoldpointError(
      "The database file is missing, unreadable or not SQLite. Ask the operator to check HOLDPOINT_DATABASE_URL.",
    );
  }
  const said = `The database refused: ${clip(message, 500)}.`;
  if (code.startsWith("SQLITE_CONSTRAINT"))
    return new HoldpointError(`${said} Change the values, or the related rows first.`);
  if (/^SQLITE_(NOMEM|TOOBIG)/.test(code)) return new HoldpointError(`${said} Ask for less at a time.`);
  if (/^SQLITE_(ERROR|MISMATCH)/.test(code)) return new HoldpointError(`${said} Check the call against describe_db.`);
  return new HoldpointError(`${said} Nothing was changed. If it happens again, tell the operator.`);
}

interface SqliteProcess {
  /** One at a time. Rejects if the process has ended. */
  send(request: SqliteRequest): Promise<SqliteReply>;
  stop(): Promise<void>;
}

function startSqliteProcess(
  mode: DatabaseSessionOptions["mode"],
  signal: AbortSignal,
  settings: SqliteProcessSettings,
): SqliteProcess {
  signal.throwIfAborted();
  const child = spawn(process.execPath, ["-e", `(${runSqliteProcess})(require, ${JSON.stringify(settings)})`], {
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    serialization: "advanced",
  });
  const kill = (): boolean => child.kill("SIGKILL");
  signal.addEventListener("abort", kill);
  const ended = new Promise<void>((resolve) => child.on("exit", () => resolve()).on("error", () => resolve()));
  if (mode === "read") {
    const slow = setTimeout(() => lowerPriority(child.pid), SLOW_READ_MS);
    void ended.then(() => clearTimeout(slow));
  }
  const died = "SQLite stopped, most likely for want of memory, and nothing was changed. Ask for less at a time.";
  return {
    send: (request) =>
      new Promise((resolve, reject) => {
        child.once("message", resolve);
        void ended.then(() => reject(signal.aborted ? signal.reason : new HoldpointError(died)));
        if (child.connected) child.send(request, () => {});
      }),
    async stop() {
      if (child.connected) child.disconnect();
      await ended;
      signal.removeEventListener("abort", kill);
    },
  };
}

function lowerPriority(pid: number | undefined): void {
  try {
    if (pid) setPriority(pid, constants.priority.PRIORITY_LOW);
  } catch {
    // It has just ended.
  }
}
