import { sql } from "kysely";
import pLimit from "p-limit";
import { HoldpointError } from "../../../../shared/base/errors.ts";
import { OutcomeUnknownError } from "../../../common/errors.ts";
import { type ChangeSession, type ChangeSessionOptions, type Statement, UnmeasuredError } from "../../common/change.ts";
import { connectToPostgres, type PostgresConnection } from "../connection.ts";
import type { PostgresPool } from "../pool.ts";
import { readTransactionId } from "../transaction-id.ts";
import { estimateRows } from "./estimate.ts";
import { watchForWaiters } from "./give-way.ts";
import { inspectStatements, type PostgresInspection } from "./inspect.ts";
import { measureStatements } from "./measure.ts";
import { type ParsedStatement, parseStatements } from "./parse-statements.ts";

const REHEARSAL_LOCK_MS = 1000;
const COMMIT_LOCK_MS = 10_000;
/** A change of the schema keeps every query on its table waiting, even while it only waits for its own lock. */
const SCHEMA_LOCK_MS = 2000;
const SECOND_CONNECTION_MS = { rehearse: 2000, commit: 10_000 };

/**
 * A change needs two connections to be measured. The writer makes it. The observer still sees the rows as they were,
 * since nothing is committed yet, and nobody else can change those rows while the writer holds their locks.
 */
export function createChangeSessionOpener(
  pool: PostgresPool,
): (options: ChangeSessionOptions) => Promise<ChangeSession> {
  // One pair at a time, or a small pool could be used up by sessions that each wait for their second connection.
  const inTurn = pLimit(1);
  return (options) =>
    inTurn(async () => {
      const { mode, timeLimitMs } = options;
      const giveUp = new AbortController();
      const signal = AbortSignal.any([options.signal, giveUp.signal]);
      const limits = {
        timeLimitMs,
        lockTimeoutMs: mode === "rehearse" ? REHEARSAL_LOCK_MS : Math.min(COMMIT_LOCK_MS, timeLimitMs / 3),
      };
      const writer = await connectToPostgres(pool, { ...limits, signal, mode: mode === "rehearse" ? mode : "write" });
      const late = new AbortController();
      const timer = setTimeout(() => late.abort(), SECOND_CONNECTION_MS[mode]);
      const observer = await connectToPostgres(pool, {
        ...limits,
        signal: AbortSignal.any([signal, late.signal]),
        mode: "observe",
      }).catch(() => undefined);
      clearTimeout(timer);
      return createSession(writer, observer, options, giveUp);
    });
}

function createSession(
  writer: PostgresConnection,
  observer: PostgresConnection | undefined,
  { mode, harmlessFunctions }: ChangeSessionOptions,
  giveUp: AbortController,
): ChangeSession {
  const isRehearsal = mode === "rehearse";
  const inspect = (statements: ParsedStatement[]): Promise<PostgresInspection> =>
    inspectStatements(writer, statements, harmlessFunctions);
  let concurrent: Statement | undefined;
  let stopWatching = (): void => {};
  async function limitSchemaLocks(statements: ParsedStatement[]): Promise<void> {
    if (isRehearsal || statements.every(({ isQuery }) => isQuery)) return;
    await writer.fetch(sql`SET LOCAL lock_timeout = ${sql.lit(SCHEMA_LOCK_MS)}`);
  }
  async function close(): Promise<void> {
    stopWatching();
    await Promise.all([writer.close(), observer?.close()]);
  }

  return {
    inspect: async (statements) => inspect(await parseStatements(statements)),
    estimate: (_, inspection) => estimateRows(writer, inspection as PostgresInspection),
    async measure(_, inspection) {
      if (!observer) throw new UnmeasuredError("the database gave no second connection to measure it with");
      await limitSchemaLocks((inspection as PostgresInspection).statements);
      const giveWay = (): void => giveUp.abort(new UnmeasuredError("it kept other work waiting, and gave way"));
      const watch = (pid: number): void => {
        if (isRehearsal) stopWatching = watchForWaiters([observer, writer], pid, giveWay);
      };
      // A rehearsal lets go of its locks before the rows are compared, which keeps this process busy.
      const whenRead = isRehearsal ? close : observer.close;
      return measureStatements(
        { writer, observer, isRehearsal, inspect, watch, whenRead },
        inspection as PostgresInspection,
      );
    },
    async run(statements) {
      if (isRehearsal) throw new Error("A rehearsal runs nothing that it does not measure.");
      let count = 0;
      const parsed = await parseStatements(statements);
      await limitSchemaLocks(parsed);
      for (const statement of parsed) {
        if (statement.isConcurrent) concurrent = statement;
        else count += requireUncut(await writer.execute(statement));
      }
      return count;
    },
    transactionId: async () => (concurrent ? undefined : readTransactionId(writer)),
    async commit() {
      await observer?.close();
      await writer.commit();
      if (concurrent) await runConcurrently(writer, concurrent);
    },
    close,
  };
}

function requireUncut({ cut, count }: { cut: boolean; count: number }): number {
  if (cut) throw new HoldpointError("A statement returns too much data, so nothing was changed. Leave out RETURNING.");
  return count;
}

/** It commits by itself, in steps, so it runs outside any transaction. */
async function runConcurrently(writer: PostgresConnection, statement: Statement): Promise<void> {
  await writer.fetch(sql`ROLLBACK`);
  await writer.execute(statement).catch(async (error: unknown) => {
    const isConnected = await writer.fetch(sql`SELECT 1`).then(
      () => true,
      () => false,
    );
    if (!isConnected || !(error instanceof HoldpointError)) throw new OutcomeUnknownError();
    throw new HoldpointError(
      `${error.message} An invalid index may be left behind. If describe_db shows one, drop it.`,
    );
  });
}
