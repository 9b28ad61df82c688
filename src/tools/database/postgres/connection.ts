import { PostgresQueryCompiler } from "kysely";
import pg from "pg";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { OutcomeUnknownError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { type Statement, UnmeasuredError } from "../common/change.ts";
import { compileStatement } from "../common/compile.ts";
import { DatabaseRefusal, databaseLockedError, notASelectError, TransactionConflictError } from "../common/errors.ts";
import {
  type Cell,
  type DatabaseSessionOptions,
  type FetchedRows,
  requireAllRows,
  type Sql,
} from "../common/session.ts";
import type { PostgresPool } from "./pool.ts";

export interface PostgresConnection {
  /** Exactly one statement: the extended protocol takes no more. */
  fetch(statement: Sql): Promise<FetchedRows>;
  rows(statement: Sql): Promise<Cell[][]>;
  /** As `fetch`. It is cut after `maxRows`. `count` is the number of rows that the statement reports. */
  execute(statement: Statement, maxRows?: number): Promise<FetchedRows & { count: number }>;
  /** Whether no statement is in flight. */
  isIdle(): boolean;
  /** What the server has remarked so far, such as which objects a DROP has cascaded to. */
  notices: string[];
  commit(): Promise<void>;
  close(): Promise<void>;
}

export interface ConnectionOptions extends Omit<DatabaseSessionOptions, "mode"> {
  /** `observe` reads what other sessions see while a change of ours is open. */
  mode: DatabaseSessionOptions["mode"] | "rehearse" | "observe";
  /** By default, a third of the time limit. */
  lockTimeoutMs?: number;
}

const MAX_NOTICES = 1000;

/** How `pg_stat_activity` names a rehearsal. */
export const REHEARSAL_NAME = "holdpoint rehearsal";

/** A change is READ COMMITTED, as REPEATABLE READ would refuse every write to a row that is busy. */
const BEGIN: Record<ConnectionOptions["mode"], string> = {
  read: "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
  observe: "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY",
  rehearse: `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL application_name = '${REHEARSAL_NAME}'`,
  write: "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL application_name = 'holdpoint change'",
};

/** Lets the server notice a closed connection during a statement. It needs Postgres 14, and fails on Windows. */
const WATCH_CLIENT = `DO $$ BEGIN PERFORM set_config('client_connection_check_interval', '50', true);
  EXCEPTION WHEN OTHERS THEN NULL; END $$`;

/** One transaction, on a connection from the pool. */
export async function connectToPostgres(
  pool: PostgresPool,
  { mode, timeLimitMs, lockTimeoutMs = timeLimitMs / 3, signal }: ConnectionOptions,
): Promise<PostgresConnection> {
  signal.throwIfAborted();
  const { client, rollBack, release } = await pool.acquire(signal, { isSecond: mode === "observe" });
  const { stream } = client.connection;
  // pg holds a whole row in memory before it hands it over, so the limit has to be kept at the socket.
  let bytes = 0;
  const cutOff = (): void => void stream.destroy();
  const countBytes = (chunk: Buffer): void => {
    bytes += chunk.length;
    if (bytes > LIMITS.fetchedBytes) cutOff();
  };
  stream.on("data", countBytes);
  signal.addEventListener("abort", cutOff);
  const failure = (error: unknown): unknown => (signal.aborted ? signal.reason : translatePostgresError(error, mode));

  const notices: string[] = [];
  const keepNotice = ({ message = "", detail }: { message?: string; detail?: string }): void => {
    if (notices.length < MAX_NOTICES) notices.push(...(detail ?? message).split("\n"));
  };
  client.on("notice", keepNotice);

  let inFlight = 0;
  const execute: PostgresConnection["execute"] = ({ text, parameters }, maxRows = Infinity) =>
    new Promise<FetchedRows & { count: number }>((resolve, reject) => {
      inFlight++;
      if (closed) throw new Error("The connection has gone back to the pool.");
      const config = { text, values: [...parameters], rowMode: "array", queryMode: "extended" };
      const fetched: FetchedRows = { columns: [], rows: [], cut: false };
      const nameColumns = ({ fields }: pg.QueryResultBase): string[] => fields.map((field) => field.name);
      const isOver = (): boolean => bytes > LIMITS.fetchedBytes || fetched.rows.length > maxRows;
      const query = client.query(new pg.Query<Cell[]>(config));
      query.on("row", (row, result) => {
        if (fetched.rows.push(row) === 1 && result) fetched.columns = nameColumns(result);
        if (fetched.rows.length > maxRows) cutOff();
      });
      query.on("end", (result) =>
        resolve({ ...fetched, cut: isOver(), columns: nameColumns(result), count: result.rowCount ?? 0 }),
      );
      query.on("error", (error) => (isOver() ? resolve({ ...fetched, cut: true, count: 0 }) : reject(failure(error))));
    }).finally(() => inFlight--);
  const fetch = (statement: Sql): Promise<FetchedRows> => {
    const { sql: text, parameters } = compileStatement(new PostgresQueryCompiler(), statement);
    return execute({ text, parameters });
  };
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => (closed ??= giveBack());
  const giveBack = async (): Promise<void> => {
    // Closing alone would roll back too, but only some time after the caller has its answer.
    const isInDoubt = await rollBack().then(
      () => false,
      () => true,
    );
    stream.off("data", countBytes);
    client.off("notice", keepNotice);
    signal.removeEventListener("abort", cutOff);
    release(isInDoubt);
  };

  // The server's own limits end the work that a dead client leaves behind. The planner overrates our catalog queries,
  // and would spend seconds on compiling them.
  await client
    .query(`
      ${BEGIN[mode]};
      ${WATCH_CLIENT};
      SET LOCAL jit = off;
      SET LOCAL statement_timeout = ${Math.ceil(timeLimitMs) + 1000};
      SET LOCAL idle_in_transaction_session_timeout = ${Math.ceil(timeLimitMs) + 1000};
      SET LOCAL lock_timeout = ${Math.ceil(lockTimeoutMs)};
      ${pool.settings}
      SET LOCAL DateStyle = ISO;
      SET LOCAL IntervalStyle = postgres;
      SET LOCAL bytea_output = hex;
      SET LOCAL extra_float_digits = 3`)
    .catch(async (error: unknown) => {
      await close();
      throw failure(error);
    });
  return {
    fetch,
    rows: async (statement) => requireAllRows(await fetch(statement)),
    execute,
    isIdle: () => inFlight === 0,
    notices,
    async commit() {
      if (mode !== "write") throw new Error(`A transaction to ${mode} cannot commit.`);
      signal.throwIfAborted();
      // The empty transaction keeps a pooler on this session until `close` has cleared it.
      await client.query("COMMIT; BEGIN").catch((error: unknown) => {
        const rolledBack = error instanceof pg.DatabaseError && /^(23|40001|40P01|P0)/.test(error.code ?? "");
        throw rolledBack ? translatePostgresError(error, mode) : new OutcomeUnknownError();
      });
    },
    close,
  };
}

/** Leaves out the error's `detail`, which quotes rows. */
function translatePostgresError(error: unknown, mode: ConnectionOptions["mode"]): HoldpointError {
  const code = error instanceof pg.DatabaseError ? (error.code ?? "") : "08006";
  if (!(error instanceof pg.DatabaseError) || /^(08006|57P)/.test(code)) {
    return new HoldpointError("The connection to the database was lost, and nothing was changed. Try again.");
  }
  if (code === "40001" || code === "40P01") return new TransactionConflictError();
  if (code === "55P03") {
    return mode === "rehearse" ? new UnmeasuredError("other work holds a lock that it needs") : databaseLockedError();
  }
  if (code === "25006" && mode === "read") return notASelectError();
  if (code.startsWith("23"))
    return new DatabaseRefusal(error.message, "Change the values, or the related rows first.", false);
  if (code === "42501" || code === "25006")
    return new DatabaseRefusal(error.message, "Ask the operator if this is needed.", false);
  return new DatabaseRefusal(error.message, error.hint ?? "Check the call against describe_db.", !error.position);
}
