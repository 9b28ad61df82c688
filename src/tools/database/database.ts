import pLimit from "p-limit";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import type { Reach } from "../../shared/rules/calls/reach.ts";
import { DriftError } from "../common/drift.ts";
import { BadTargetError } from "../common/errors.ts";
import { LIMITS } from "../common/limits.ts";
import type { ToolCallContext } from "../common/tool.ts";
import type { ChangePlan, PlannedChange, WithChangeSession } from "./change-plan.ts";
import { commitChange } from "./commit-change.ts";
import { TransactionConflictError } from "./common/errors.ts";
import type { RowStore } from "./common/row-store.ts";
import type { DatabaseSession, DatabaseSessionOptions } from "./common/session.ts";
import { isPostgres } from "./database-url.ts";
import { type Driver, loadDriver } from "./driver.ts";
import { createBatchRehearser } from "./earlier-changes.ts";
import { rehearseChange } from "./rehearse-change.ts";
import { RunningQueries } from "./running-queries.ts";
import { withTimeLimit } from "./time-limit.ts";

export interface DatabaseSettings {
  url: string;
  timeLimitMs: number;
  rehearsalMs: number;
  /** The functions that the operator vouches for, so that they may run in a rehearsal. */
  harmlessFunctions: string[];
}

type ReadOptions = Pick<DatabaseSessionOptions, "isUrgent">;

/** Every tool that changes the database is a `ChangePlan`, and is rehearsed, measured and committed in the same way. */
export interface Database {
  read<T>(call: ToolCallContext, work: (session: DatabaseSession) => Promise<T>, options?: ReadOptions): Promise<T>;
  /** Runs none of the change. */
  resolveChange(plan: ChangePlan, call: ToolCallContext): Promise<Reach>;
  previewChange(plan: ChangePlan, call: ToolCallContext): Promise<Preview>;
  runChange(plan: ChangePlan, call: ToolCallContext): Promise<string>;
}

const ATTEMPTS = 3;
/** Each takes two connections of the pool. */
const POSTGRES_CHANGES = { rehearsals: 3, all: 6 };

export function openDatabase({ url, timeLimitMs, rehearsalMs, harmlessFunctions }: DatabaseSettings): Database {
  // SQLite has one write lock, and no queue for it: among many that try at once, some never get it.
  const writing = pLimit(isPostgres(url) ? POSTGRES_CHANGES.all : 1);
  // Rehearsals queue separately before they join that queue, so an approved change never waits behind many.
  const rehearsing = pLimit(isPostgres(url) ? POSTGRES_CHANGES.rehearsals : 1);
  const queries = new RunningQueries();
  let loaded: Promise<Driver> | undefined;
  const driver = (): Promise<Driver> => (loaded ??= loadDriver(url));

  /** An approved change that was too large or too slow to rehearse needs more time. */
  function timeLimitOf({ shown, expect }: ToolCallContext): number {
    return shown?.unmeasured !== undefined && expect !== undefined ? LIMITS.unmeasuredMs : timeLimitMs;
  }

  function inTime<T>(call: ToolCallContext, work: (call: ToolCallContext) => Promise<T>): Promise<T> {
    const ms = timeLimitOf(call);
    const late = new HoldpointError(
      `Stopped at the time limit of ${ms / 1000} s, and nothing was changed. Ask for less, or use an indexed column.`,
    );
    return withTimeLimit(ms, late, call.signal, (signal) => work({ ...call, signal }));
  }

  function read<T>(
    outer: AbortSignal,
    work: (session: DatabaseSession) => Promise<T>,
    options?: ReadOptions,
  ): Promise<T> {
    return queries.run(outer, (signal) =>
      inTransaction(async () => (await driver()).openSession({ ...options, mode: "read", timeLimitMs, signal }), work),
    );
  }

  const changeSessionsWithin =
    (ms: number): WithChangeSession =>
    (mode, signal, work) =>
      inTransaction(
        async () => (await driver()).openChangeSession({ mode, timeLimitMs: ms, signal, harmlessFunctions }),
        (session) =>
          work(isPostgres(url) ? session : { ...session, commit: () => queries.pauseDuring(session.commit()) }),
      );
  const inChangeSession = changeSessionsWithin(timeLimitMs);
  const afterEarlierCalls = createBatchRehearser(inChangeSession, isPostgres(url) ? "postgres" : "sqlite");

  async function build(plan: ChangePlan, { signal, expect, shown }: ToolCallContext): Promise<PlannedChange> {
    if (typeof plan !== "function") {
      const time = expect === undefined ? new Date().toISOString() : shown?.pinnedClock;
      return plan.pinsClock && time ? withPinnedClock(plan, time, await driver()) : plan;
    }
    return read(signal, plan, { isUrgent: true }).catch((error: unknown) => {
      // A target that was previewed and has since become unusable has drifted.
      throw error instanceof BadTargetError && expect !== undefined ? new DriftError() : error;
    });
  }

  return {
    read: (outer, work, options) => inTime(outer, ({ signal }) => read(signal, work, options)),
    resolveChange: (plan, outer) =>
      inTime(outer, async (call) => {
        const { statements } = await build(plan, call);
        return rehearsing(() =>
          inChangeSession("rehearse", call.signal, async (session) => (await session.inspect(statements)).reach),
        );
      }),
    previewChange: (plan, outer) =>
      inTime(outer, async (call) => {
        const planned = await build(plan, { ...call, expect: undefined });
        // Loading the driver is no part of a rehearsal's time.
        await driver();
        const describe: RowStore["describe"] = (names) => read(call.signal, ({ rowStore }) => rowStore.describe(names));
        const rehearse = (inSession: WithChangeSession): Promise<Preview> =>
          rehearseChange(inSession, planned, call, rehearsalMs, describe);
        return rehearsing(() => writing(() => afterEarlierCalls(planned, call, rehearse)));
      }),
    runChange: (plan, outer) =>
      inTime(outer, (call) =>
        writing(async () => commitChange(changeSessionsWithin(timeLimitOf(call)), await build(plan, call), call)),
      ),
  };
}

async function withPinnedClock(plan: PlannedChange, time: string, { pinClock }: Driver): Promise<PlannedChange> {
  const statements = await Promise.all(
    plan.statements.map(async (each) => ({ ...each, text: await pinClock(each.text, time) })),
  );
  if (statements.every(({ text }, at) => text === plan.statements[at]?.text)) return plan;
  const note = `In its conditions, "now" stays ${time.slice(0, 19).replace("T", " ")} UTC, so that it hits the rows that are shown.`;
  return { ...plan, statements, pinnedClock: time, notes: [note] };
}

/** Starts again if another transaction got in the way. */
async function inTransaction<Session extends { close(): Promise<void> }, T>(
  open: () => Promise<Session>,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const session = await open();
    try {
      return await work(session);
    } catch (error) {
      if (!(error instanceof TransactionConflictError) || attempt === ATTEMPTS) throw error;
    } finally {
      await session.close();
    }
  }
}
