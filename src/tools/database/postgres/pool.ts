import type { Socket } from "node:net";
import pLimit, { type LimitFunction } from "p-limit";
import pg from "pg";
import type { Cell } from "../common/session.ts";
import { type Connected, connect, connectionError } from "./connect/connect.ts";
import type { Environment } from "./connect/parameters.ts";
import { prepareReset, type SessionReset } from "./connect/reset.ts";
import { readTarget } from "./connect/target.ts";

export interface PooledClient extends Connected {
  isBehindPooler: boolean;
  /**
   * Rolls back, and clears what the transaction left in the session. Behind PgBouncer, that reaches the right session
   * only while a transaction is open, so use it in place of ROLLBACK, and commit with `COMMIT; BEGIN`.
   */
  rollBack(): Promise<void>;
  /** Call it once. A connection that is in any doubt is closed, and not used again. */
  release(isInDoubt: boolean): void;
}

export interface PostgresPool {
  /** What the URL asks of each transaction, as `SET LOCAL` statements that each end in a semicolon. */
  settings: string;
  /** `isSecond`: the call holds a connection already, so this one does not wait for a turn. */
  acquire(signal: AbortSignal, options?: { isSecond?: boolean }): Promise<PooledClient>;
}

interface Connection extends Connected {
  reset: SessionReset;
}

const MAX_CALLS = 20;
const IDLE_MS = 5000;
/** A firewall can drop a connection without a word. */
const PING_MS = 2000;

/** pg's own pool cannot try several hosts, and would let calls that each need a second connection wait for each other. */
// biome-ignore lint/style/noProcessEnv: the tool server is started with libpq's variables, and few others.
export function createPostgresPool(url: string, env: Environment = process.env): PostgresPool {
  const target = readTarget(url, env);
  const maxCalls = target.connection_limit ?? MAX_CALLS;
  const turns = pLimit(maxCalls);
  const idle: { connection: Connection; timer: NodeJS.Timeout }[] = [];

  async function take(signal: AbortSignal): Promise<Connection> {
    for (let last = idle.pop(); last; last = idle.pop()) {
      clearTimeout(last.timer);
      const { client } = last.connection;
      socketOf(client).ref();
      const ping = client.query("SELECT");
      if (await succeeds(client, ping, AbortSignal.any([signal, AbortSignal.timeout(PING_MS)]))) return last.connection;
      if (signal.aborted) throw connectionError("no answer");
    }
    const connected = await connect(target, { getTypeParser }, signal);
    const reset = prepareReset(connected.client);
    if (await succeeds(connected.client, reset, signal)) return { ...connected, reset: await reset };
    throw connectionError(signal.aborted ? "no answer" : "the server hung up after the login");
  }

  function keep(connection: Connection): void {
    const close = (): void => void connection.client.end();
    socketOf(connection.client).unref();
    // All wait equally long, so the one whose time is up is the first.
    const expire = (): void => idle.shift() && close();
    if (idle.length >= maxCalls) close();
    else idle.push({ connection, timer: setTimeout(expire, IDLE_MS).unref() });
  }

  return {
    settings: target.settings.statements,
    async acquire(signal, { isSecond = false } = {}) {
      const endTurn = isSecond ? () => {} : await takeTurn(turns, signal);
      const connection = await take(signal).catch((error: unknown) => {
        endTurn();
        throw error;
      });
      const { reset, ...connected } = connection;
      const { client } = connected;
      let isClean = false;
      const markUsed = (): void => {
        isClean = false;
      };
      client.connection.on("readyForQuery", markUsed);
      return {
        ...connected,
        isBehindPooler: reset.isBehindPooler,
        async rollBack() {
          await reset.run();
          isClean = true;
        },
        release(isInDoubt) {
          client.connection.off("readyForQuery", markUsed);
          const finish = (isSound: boolean): void => {
            if (isSound) keep(connection);
            else socketOf(client).destroy();
            endTurn();
          };
          if (isInDoubt || isClean) finish(!isInDoubt);
          else void succeeds(client, reset.run(), AbortSignal.timeout(PING_MS)).then(finish);
        },
      };
    },
  };
}

/** Gives a function that ends the turn. */
function takeTurn(turns: LimitFunction, signal: AbortSignal): Promise<() => void> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(connectionError("other calls hold every connection"));
    signal.addEventListener("abort", giveUp);
    void turns(() => {
      signal.removeEventListener("abort", giveUp);
      return signal.aborted ? giveUp() : new Promise<void>((end) => resolve(end));
    });
  });
}

/** Closes the connection if the work fails, or the signal comes first. */
async function succeeds(client: pg.Client, work: Promise<unknown>, signal: AbortSignal): Promise<boolean> {
  const cutOff = (): void => void socketOf(client).destroy();
  signal.addEventListener("abort", cutOff);
  if (signal.aborted) cutOff();
  try {
    await work;
    return true;
  } catch {
    cutOff();
    return false;
  } finally {
    signal.removeEventListener("abort", cutOff);
  }
}

function socketOf(client: pg.Client): Socket {
  return client.connection.stream as Socket;
}

/** Whatever JSON cannot carry exactly stays as Postgres prints it. pg's own parsers would round it or shift its zone. */
function getTypeParser(type: number): (text: string) => Cell {
  const { BOOL, INT2, INT4, INT8, FLOAT4, FLOAT8 } = pg.types.builtins;
  if (type === BOOL) return (text) => text === "t";
  if ([INT2, INT4, INT8].includes(type)) return (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text);
  if (type !== FLOAT4 && type !== FLOAT8) return (text) => text;
  return (text) => (Number.isFinite(Number(text)) && text !== "-0" ? Number(text) : text);
}
