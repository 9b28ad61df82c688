import pLimit from "p-limit";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import type { Reach } from "../../shared/rules/calls/reach.ts";
import type { ResolvedCall, ToolCallContext } from "../common/tool.ts";
import { applyChange } from "./apply-change.ts";
import { TransactionConflictError } from "./common/errors.ts";
import type { DatabaseSession } from "./common/session.ts";
import { isPostgres } from "./database-url.ts";
import { type Driver, loadDriver } from "./driver.ts";
import { previewChange, reportChange } from "./preview.ts";
import { findWithheldTables, resolveWithReach } from "./reach.ts";
import type { ChangeArgs } from "./resolve-change.ts";
import { formatQueryResult, formatTableList } from "./results.ts";
import { RunningQueries } from "./running-queries.ts";

export interface Database {
  describe(call: ToolCallContext): Promise<string>;
  query(sql: string, call: ToolCallContext): Promise<string>;
  reachOfQuery(sql: string, call: ToolCallContext): Promise<Reach>;
  resolve(args: ChangeArgs, call: ToolCallContext): Promise<ResolvedCall>;
  preview(args: ChangeArgs, call: ToolCallContext): Promise<Preview>;
  change(args: ChangeArgs, call: ToolCallContext): Promise<string>;
}

type SessionPurpose = "read" | "preview" | "change";

const ATTEMPTS = 3;

export function openDatabase(url: string, timeLimitMs: number): Database {
  // SQLite has one write lock, and no queue for it: among many that try at once, some never get it.
  const writing = pLimit(isPostgres(url) ? Infinity : 1);
  // Previews queue separately before they join that queue, so a change waits behind at most one preview.
  const previewing = pLimit(isPostgres(url) ? Infinity : 1);
  let driver: Promise<Driver> | undefined;
  const queries = new RunningQueries();
  const queues: Record<
    SessionPurpose,
    <T>(signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>) => Promise<T>
  > = {
    read: (signal, work) => queries.run(signal, work),
    preview: (signal, work) => previewing(() => writing(work, signal)),
    change: (signal, work) => writing(work, signal),
  };

  async function inSession<T>(
    purpose: SessionPurpose,
    call: ToolCallContext,
    work: (session: DatabaseSession) => Promise<T>,
  ): Promise<T> {
    const mode = purpose === "read" ? "read" : "write";
    async function attempts(signal: AbortSignal): Promise<T> {
      driver ??= loadDriver(url);
      const { openSession } = await driver;
      for (let attempt = 1; ; attempt++) {
        const session = await openSession({ mode, timeLimitMs, signal });
        try {
          return await work(session);
        } catch (error) {
          if (!(error instanceof TransactionConflictError) || attempt === ATTEMPTS) throw error;
        } finally {
          await session.close();
        }
      }
    }
    return withTimeLimit(timeLimitMs, call.signal, (signal) => queues[purpose](signal, attempts));
  }

  return {
    describe: (call) =>
      inSession("read", call, async (session) => formatTableList(session.dialect, await session.tables())),
    query: (sql, call) => inSession("read", call, async (session) => formatQueryResult(await session.select(sql))),
    reachOfQuery: (sql, call) => inSession("read", call, (session) => session.findQueryReach(sql)),
    resolve: (args, call) => inSession("read", call, (session) => resolveWithReach(session, args, call)),
    // A preview is the change itself, never committed.
    preview: (args, call) =>
      inSession("preview", call, async (session) => {
        const isWithheld = await findWithheldTables(session, args, call);
        return previewChange(await applyChange(session, args), isWithheld);
      }),
    change: (args, call) =>
      inSession("change", call, async (session) => {
        const report = reportChange(await applyChange(session, args, call.expect));
        await (isPostgres(url) ? session.commit() : queries.pauseDuring(session.commit()));
        return report;
      }),
  };
}

async function withTimeLimit<T>(ms: number, outer: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  outer.throwIfAborted();
  const controller = new AbortController();
  const stop = (message: string): void => controller.abort(new HoldpointError(message));
  const cancel = (): void => stop("The call was cancelled, and nothing was changed.");
  const late = `Stopped at the time limit of ${ms / 1000} s, and nothing was changed. Ask for less, or use an indexed column.`;
  const timer = setTimeout(stop, ms, late);
  outer.addEventListener("abort", cancel);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener("abort", cancel);
  }
}
