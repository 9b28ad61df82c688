import { PostgresQueryCompiler } from "kysely";
import pg from "pg";
import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";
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
  url: string,
  { mode, timeLimitMs, signal }: DatabaseSessionOptions,
): Promise<PostgresConnection> {
  signal.throwIfAborted();
  const client = await openClient(url, signal);
  const { stream } = client.connection;
  // pg holds a whole row in memory before it hands it over, so the limit has to be kept at the socket.
  let bytes = 0;
  stream.on("data", (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes > LIMITS.fetchedBytes) stream.destroy();
  });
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
    await client.query("ROLLBACK").catch(() => {});
    await client.end();
  };

  // The server's own limits end the work that a dead client leaves behind.
  await client
    .query(`
      BEGIN ISOLATION LEVEL REPEATABLE READ ${mode === "read" ? "READ ONLY" : ""};
      SET LOCAL statement_timeout = ${Math.ceil(timeLimitMs) + 1000};
      SET LOCAL idle_in_transaction_session_timeout = ${Math.ceil(timeLimitMs) + 1000};
      SET LOCAL lock_timeout = ${Math.ceil(timeLimitMs / 3)};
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

async function openClient(connectionString: string, signal: AbortSignal): Promise<pg.Client> {
  let client: pg.Client | undefined;
  try {
    client = new pg.Client({ connectionString, fallback_application_name: "holdpoint", types: { getTypeParser } });
    // The running statement gets the error too. Without a listener, the event would end the process.
    client.on("error", () => {});
    signal.addEventListener("abort", () => client?.connection.stream.destroy());
    await client.connect();
    return client;
  } catch (error) {
    client?.connection.stream.destroy();
    // The message would name the host and the user.
    const cause = signal.aborted ? "no answer" : (errorCode(error) ?? "refused");
    throw new HoldpointError(
      `Cannot connect to the database (${cause}). Ask the operator to check HOLDPOINT_DATABASE_URL.`,
    );
  }
}

/** Whatever JSON cannot carry exactly stays as Postgres prints it. pg's own parsers would round it or shift its zone. */
function getTypeParser(type: number): (text: string) => Cell {
  const { BOOL, INT2, INT4, INT8, FLOAT4, FLOAT8 } = pg.types.builtins;
  if (type === BOOL) return (text) => text === "t";
  if ([INT2, INT4, INT8].includes(type)) return (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text);
  if ([FLOAT4, FLOAT8].includes(type)) return (text) => (Number.isFinite(Number(text)) ? Number(text) : text);
  return (text) => text;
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
