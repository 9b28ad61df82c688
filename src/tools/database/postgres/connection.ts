import { PostgresQueryCompiler } from "kysely";
import pg from "pg";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { OutcomeUnknownError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { compileStatement } from "../common/compile.ts";
import { databaseLockedError, notASelectError, TransactionConflictError } from "../common/errors.ts";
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
  commit(): Promise<void>;
  close(): Promise<void>;
}

/**
 * A REPEATABLE READ transaction. A write in it sees only the rows that the check before it saw, and Postgres refuses
 * it if one of them has changed since, or if a cascade would reach a newer row.
 */
export async function connectToPostgres(
  pool: PostgresPool,
  { mode, timeLimitMs, signal }: DatabaseSessionOptions,
): Promise<PostgresConnection> {
  signal.throwIfAborted();
  const { client, release } = await pool.acquire(signal);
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

  const fetch = (statement: Sql): Promise<FetchedRows> =>
    new Promise((resolve, reject) => {
      const { sql: text, parameters } = compileStatement(new PostgresQueryCompiler(), statement);
      const config = { text, values: [...parameters], rowMode: "array", queryMode: "extended" };
      const fetched: FetchedRows = { columns: [], rows: [], cut: false };
      const nameColumns = ({ fields }: pg.QueryResultBase): string[] => fields.map((field) => field.name);
      const query = client.query(new pg.Query<Cell[]>(config));
      query.on("row", (row, result) => {
        if (fetched.rows.push(row) === 1 && result) fetched.columns = nameColumns(result);
      });
      query.on("end", (result) => resolve({ ...fetched, columns: nameColumns(result) }));
      query.on("error", (error) =>
        bytes > LIMITS.fetchedBytes ? resolve({ ...fetched, cut: true }) : reject(failure(error)),
      );
    });
  const close = async (): Promise<void> => {
    // Closing alone would roll back too, but only some time after the caller has its answer.
    const isInDoubt = await client.query("ROLLBACK").then(
      () => false,
      () => true,
    );
    stream.off("data", countBytes);
    signal.removeEventListener("abort", cutOff);
    release(isInDoubt);
  };

  // The server's own limits end the work that a dead client leaves behind.
  await client
    .query(`
      BEGIN ISOLATION LEVEL REPEATABLE READ ${mode === "read" ? "READ ONLY" : ""};
      SET LOCAL statement_timeout = ${Math.ceil(timeLimitMs) + 1000};
      SET LOCAL idle_in_transaction_session_timeout = ${Math.ceil(timeLimitMs) + 1000};
      SET LOCAL lock_timeout = ${Math.ceil(timeLimitMs / 3)};
      ${pool.settings}
      SET LOCAL DateStyle = ISO;
      SET LOCAL bytea_output = hex;
      SET LOCAL extra_float_digits = 3`)
    .catch(async (error: unknown) => {
      await close();
      throw failure(error);
    });
  return {
    fetch,
    rows: async (statement) => requireAllRows(await fetch(statement)),
    async commit() {
      signal.throwIfAborted();
      await client.query("COMMIT").catch((error: unknown) => {
        const rolledBack = error instanceof pg.DatabaseError && /^(23|40001|40P01|P0)/.test(error.code ?? "");
        throw rolledBack ? translatePostgresError(error, mode) : new OutcomeUnknownError();
      });
    },
    close,
  };
}

/** Leaves out the error's `detail`, which quotes rows. */
function translatePostgresError(error: unknown, mode: DatabaseSessionOptions["mode"]): HoldpointError {
  const code = error instanceof pg.DatabaseError ? (error.code ?? "") : "08006";
  if (!(error instanceof pg.DatabaseError) || /^(08006|57P)/.test(code)) {
    return new HoldpointError("The connection to the database was lost, and nothing was changed. Try again.");
  }
  if (code === "40001" || code === "40P01") return new TransactionConflictError();
  if (code === "55P03") return databaseLockedError();
  if (code === "25006" && mode === "read") return notASelectError();
  const said = `The database refused: ${clip(error.message, 500)}.`;
  if (code.startsWith("23")) return new HoldpointError(`${said} Change the values, or the related rows first.`);
  if (code === "42501" || code === "25006") return new HoldpointError(`${said} Ask the operator if this is needed.`);
  return new HoldpointError(`${said} ${error.hint ?? "Check the call against describe_db."}`);
}
