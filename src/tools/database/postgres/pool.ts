import pg from "pg";
import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";
import type { Cell } from "../common/session.ts";

export interface PooledClient {
  client: pg.Client;
  /** Call it once, with no transaction open. A connection that is in any doubt is closed, and not used again. */
  release(isInDoubt: boolean): void;
}

export interface PostgresPool {
  /** What the URL asks of each transaction, as `SET LOCAL` statements that each end in a semicolon. */
  settings: string;
  acquire(signal: AbortSignal): Promise<PooledClient>;
}

const MAX_CONNECTIONS = 20;

export function createPostgresPool(connectionString: string): PostgresPool {
  const options = { connectionString, fallback_application_name: "holdpoint", types: { getTypeParser } };
  const pool = new pg.Pool({ ...options, max: MAX_CONNECTIONS, allowExitOnIdle: true });
  // The running statement gets the error too. Without a listener, the event would end the process.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  return {
    settings: "",
    acquire: (signal) =>
      new Promise((resolve, reject) => {
        const fail = (cause: string): void =>
          reject(
            new HoldpointError(
              `Cannot connect to the database (${cause}). Ask the operator to check HOLDPOINT_DATABASE_URL.`,
            ),
          );
        const giveUp = (): void => fail("no answer");
        signal.addEventListener("abort", giveUp);
        pool
          .connect()
          .then(
            (client) =>
              signal.aborted
                ? client.release()
                : resolve({ client: client as unknown as pg.Client, release: (doubt) => client.release(doubt) }),
            // The message would name the host and the user.
            (error: unknown) => fail(errorCode(error) ?? "refused"),
          )
          .finally(() => signal.removeEventListener("abort", giveUp));
      }),
  };
}

/** Whatever JSON cannot carry exactly stays as Postgres prints it. pg's own parsers would round it or shift its zone. */
function getTypeParser(type: number): (text: string) => Cell {
  const { BOOL, INT2, INT4, INT8, FLOAT4, FLOAT8 } = pg.types.builtins;
  if (type === BOOL) return (text) => text === "t";
  if ([INT2, INT4, INT8].includes(type)) return (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text);
  if ([FLOAT4, FLOAT8].includes(type)) return (text) => (Number.isFinite(Number(text)) ? Number(text) : text);
  return (text) => text;
}
