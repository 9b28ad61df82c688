import { HoldpointError } from "../../../../shared/base/errors.ts";
import { formatBytes } from "../../../../shared/base/text/wording.ts";
import { LIMITS } from "../../../common/limits.ts";
import { type ChangeSession, type ChangeSessionOptions, type Statement, UnmeasuredError } from "../../common/change.ts";
import { databaseLockedError, tooMuchDataError } from "../../common/errors.ts";
import { connectToSqlite, type SqliteFailure } from "../connection.ts";
import { PROCESS_DIED, type SqliteProcesses } from "../processes.ts";
import { digestSchema, type Schema } from "../schema.ts";
import { type Compiler, createCompiler } from "./compile.ts";
import { estimateRows } from "./estimate.ts";
import { inspectStatements } from "./inspect.ts";
import { measureStatements } from "./measure.ts";
import { LOG_FULL } from "./row-log.ts";
import { changesRows, changesSchema, type ParsedStatement, parseStatements } from "./statements.ts";
import { tooManyRowsError } from "./tracker.ts";

const REHEARSAL_LOCK_WAIT_MS = 1000;
const ESTIMATE_MS = 2000;

/**
 * SQLite has one write lock. It is taken only when the first statement is about to run, and held to the end, so nothing
 * else can change the rows that are measured.
 */
export async function openChangeSession(
  path: string,
  options: ChangeSessionOptions,
  processes?: SqliteProcesses,
): Promise<ChangeSession> {
  const { timeLimitMs, signal } = options;
  const isRehearsal = options.mode === "rehearse";
  let isMeasuring = false;
  const translate = (failure: SqliteFailure): Error | undefined =>
    isMeasuring ? explainUnmeasured(failure, isRehearsal) : undefined;
  const connection = await connectToSqlite(path, { mode: "manual", timeLimitMs, signal, translate }, processes);
  let isWriting = false;
  let firstSchema: Schema | undefined;
  let compiled: { version: unknown; compiler: Compiler } | undefined;
  const parsed = new WeakMap<Statement[], ParsedStatement[]>();

  function parse(statements: Statement[]): ParsedStatement[] {
    const known = parsed.get(statements) ?? parseStatements(statements);
    parsed.set(statements, known);
    return known;
  }

  /** What was compiled before the lock was taken still holds if the schema is the same. */
  async function currentCompiler(): Promise<Compiler> {
    const version = (await connection.send("fetch", "PRAGMA main.schema_version")).rows[0]?.[0];
    if (!compiled || compiled.version !== version) compiled = { version, compiler: await createCompiler(connection) };
    return compiled.compiler;
  }

  async function beginWriting(statements: Statement[]): Promise<void> {
    if (!isWriting && isRehearsal) {
      await connection.send("run", `PRAGMA busy_timeout = ${REHEARSAL_LOCK_WAIT_MS}`);
      // Changed pages stay in memory. Writing them to the file would shut out readers too.
      await connection.send("run", "PRAGMA cache_spill = OFF");
    }
    if (!isWriting) await connection.send("run", "BEGIN IMMEDIATE");
    isWriting = true;
    if (statements.some(({ defersKeys }) => defersKeys)) await connection.send("run", "PRAGMA defer_foreign_keys = ON");
    firstSchema ??= (await currentCompiler()).schema;
  }

  return {
    async inspect(statements) {
      const all = parse(statements);
      if (isWriting) return inspectStatements(await currentCompiler(), all);
      // The schema must not change between reading it and compiling against it.
      await connection.send("run", "BEGIN");
      try {
        return await inspectStatements(await currentCompiler(), all);
      } finally {
        await connection.send("run", "ROLLBACK");
      }
    },
    async estimate(statements, { targets, unsafe }) {
      if (unsafe) return targets.map(() => 0);
      const stop = new AbortController();
      const timer = setTimeout(() => stop.abort(new HoldpointError("Counting took too long.")), ESTIMATE_MS);
      const reading = {
        mode: "read",
        timeLimitMs: ESTIMATE_MS,
        signal: AbortSignal.any([signal, stop.signal]),
      } as const;
      const reader = await connectToSqlite(path, reading, processes).catch(() => undefined);
      try {
        return reader ? await estimateRows(reader, parse(statements), targets) : targets.map(() => 0);
      } finally {
        clearTimeout(timer);
        await reader?.close();
      }
    },
    async measure(statements) {
      const all = parse(statements);
      // Done ahead, to hold the lock for less time.
      await currentCompiler();
      isMeasuring = true;
      try {
        await beginWriting(statements);
        return await measureStatements(await currentCompiler(), all);
      } catch (error) {
        const isTooMuch = error instanceof HoldpointError && error.message === tooMuchDataError().message;
        throw isTooMuch ? new UnmeasuredError(`its rows hold over ${formatBytes(LIMITS.fetchedBytes)}`) : error;
      } finally {
        isMeasuring = false;
      }
    },
    async run(statements) {
      await beginWriting(statements);
      let count = 0;
      let compiler = await currentCompiler();
      for (const statement of parse(statements)) {
        await compiler.compile(statement);
        const { changes = 0 } = await connection.send("run", statement.text, statement.parameters);
        if (changesRows(statement)) count += changes;
        if (changesSchema(statement)) compiler = await currentCompiler();
      }
      return count;
    },
    // SQLite names no transaction, but one that changes the schema is known by what it finds and what it leaves.
    async transactionId() {
      const { schema } = await currentCompiler();
      const digests = firstSchema && firstSchema !== schema ? [firstSchema, schema].map(digestSchema) : [];
      return digests[0] === digests[1] ? undefined : digests.join(" ");
    },
    async commit() {
      if (isRehearsal) throw new Error("A rehearsal cannot commit.");
      await connection.commit();
    },
    close: connection.close,
  };
}

function explainUnmeasured({ code, message }: SqliteFailure, isRehearsal: boolean): Error | undefined {
  if (message.includes(LOG_FULL)) return tooManyRowsError();
  if (code === PROCESS_DIED || /^SQLITE_(NOMEM|TOOBIG)/.test(code))
    return new UnmeasuredError("it needs too much memory");
  if (!/^SQLITE_(BUSY|LOCKED)/.test(code)) return undefined;
  return isRehearsal ? new UnmeasuredError("other work kept the database locked") : databaseLockedError();
}
