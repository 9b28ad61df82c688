import { isUtf8 } from "node:buffer";
import { pathToFileURL } from "node:url";
import iconv from "iconv-lite";
import { SqliteQueryCompiler, sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { OutcomeUnknownError } from "../../common/errors.ts";
import { compileStatement } from "../common/compile.ts";
import { DatabaseRefusal, databaseLockedError } from "../common/errors.ts";
import {
  type Cell,
  type DatabaseSessionOptions,
  type FetchedRows,
  requireAllRows,
  type Sql,
} from "../common/session.ts";
import type { SqliteReply, SqliteRequest, SqliteValue } from "./child-process.ts";
import { MEMORY_BYTES, PROCESS_DIED, SqliteProcesses } from "./processes.ts";

type SqliteRows = Extract<SqliteReply, { type: "rows" }>;
export type SqliteFailure = Extract<SqliteReply, { type: "error" }>;

export interface SqliteConnection {
  /** How the database stores text. */
  encoding: string;
  fetch(statement: Sql): Promise<FetchedRows>;
  rows(statement: Sql): Promise<Cell[][]>;
  /** Compiles a statement without running it. */
  readColumnNames(statement: string): Promise<string[]>;
  /** Gives the values as libsql returns them. */
  send(action: SqliteRequest["action"], text: string, parameters?: readonly unknown[]): Promise<SqliteRows>;
  /** A new, empty database in memory, which ends with this connection. */
  openScratch(): SqliteConnection;
  commit(): Promise<void>;
  close(): Promise<void>;
}

interface ConnectionOptions extends Omit<DatabaseSessionOptions, "mode"> {
  /** `manual` begins no transaction. */
  mode: DatabaseSessionOptions["mode"] | "manual";
  /** Gives the error for a failure that means something else to this caller. */
  translate?(failure: SqliteFailure): Error | undefined;
}

/** One transaction, in a process that nothing else uses meanwhile. */
export async function connectToSqlite(
  path: string,
  { mode, isUrgent, timeLimitMs, signal, translate }: ConnectionOptions,
  processes = new SqliteProcesses(0),
): Promise<SqliteConnection> {
  const child = processes.take(signal, mode === "read" && !isUrgent);
  let scratches = 0;

  function connect(uri: string): SqliteConnection {
    const send: SqliteConnection["send"] = async (action, text, parameters = []) => {
      const reply = await child.send({ uri, sql: text, parameters, action });
      if (reply.type === "error") throw translate?.(reply) ?? translateSqliteError(reply);
      return reply;
    };
    const fetch = async (statement: Sql): Promise<FetchedRows> => {
      const compiled = compileStatement(new SqliteQueryCompiler(), statement);
      const { columns, rows, cut } = await send("fetch", compiled.sql, compiled.parameters);
      return { columns, cut, rows: rows.map((row) => row.map((stored) => decodeCell(stored, connection.encoding))) };
    };
    const connection: SqliteConnection = {
      encoding: "UTF-8",
      fetch,
      send,
      rows: async (statement) => requireAllRows(await fetch(statement)),
      readColumnNames: async (text) => (await send("compile", text)).columns,
      openScratch: () => connect(`file:scratch${++scratches}?mode=memory`),
      async commit() {
        signal.throwIfAborted();
        const reply = await child.send({ uri, sql: "COMMIT", parameters: [], action: "run" }).catch(() => undefined);
        if (reply?.type === "rows") return;
        throw reply && /^SQLITE_(BUSY|CONSTRAINT|FULL)/.test(reply.code)
          ? translateSqliteError(reply)
          : new OutcomeUnknownError();
      },
      close: child.release,
    };
    return connection;
  }

  // `rw` never creates the file, and unlike `ro` it can recover from the journal that a crash left behind.
  const connection = connect(`${pathToFileURL(path)}?mode=rw`);
  try {
    await connection.send("run", `PRAGMA busy_timeout = ${Math.round(timeLimitMs / 3)}`);
    await connection.send("run", `PRAGMA hard_heap_limit = ${MEMORY_BYTES / 2}`);
    await connection.send("run", "PRAGMA temp_store = FILE");
    await connection.send("run", mode === "read" ? "PRAGMA query_only = ON" : "PRAGMA foreign_keys = ON");
    if (mode !== "manual") await connection.send("run", mode === "read" ? "BEGIN" : "BEGIN IMMEDIATE");
    connection.encoding = String((await connection.rows(sql`PRAGMA encoding`))[0]?.[0]);
  } catch (error) {
    await connection.close();
    throw error;
  }
  return connection;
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
  return decodeText(stored, encoding);
}

export function decodeText(stored: Buffer, encoding: string): string {
  if (encoding !== "UTF-8") return iconv.decode(stored, encoding, { stripBOM: false });
  return isUtf8(stored) ? stored.toString() : iconv.decode(stored, "windows-1252");
}

function translateSqliteError({ code, message }: SqliteFailure): HoldpointError {
  if (/^SQLITE_(BUSY|LOCKED)/.test(code)) return databaseLockedError();
  if (code === PROCESS_DIED) {
    return new HoldpointError(
      "SQLite stopped, most likely for want of memory, and nothing was changed. Ask for less at a time.",
    );
  }
  if (/^SQLITE_(CANTOPEN|NOTADB)/.test(code)) {
    return new HoldpointError(
      "The database file is missing, unreadable or not SQLite. Ask the operator to check HOLDPOINT_DATABASE_URL.",
    );
  }
  if (code.startsWith("SQLITE_CONSTRAINT"))
    return new DatabaseRefusal(message, "Change the values, or the related rows first.", false);
  if (/^SQLITE_(NOMEM|TOOBIG)/.test(code)) return new DatabaseRefusal(message, "Ask for less at a time.", false);
  if (/^SQLITE_(ERROR|MISMATCH)/.test(code))
    return new DatabaseRefusal(message, "Check the call against describe_db.", true);
  return new DatabaseRefusal(message, "Nothing was changed. If it happens again, tell the operator.", false);
}
