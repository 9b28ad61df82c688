import { type ChildProcess, spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants, getPriority, setPriority } from "node:os";
import { LIMITS } from "../../common/limits.ts";
import { runSqliteProcess, type SqliteProcessSettings, type SqliteReply, type SqliteRequest } from "./child-process.ts";

export const MEMORY_BYTES = 1024 * 1024 * 1024;
/** The code of the failure with which a process that has ended answers. */
export const PROCESS_DIED = "PROCESS_DIED";
/** A read that lasts longer than this leaves the processor to other work first. */
const SLOW_READ_MS = 1000;
/** It then gets a third of a usual share. With the lowest priority it would get almost none on a busy host, and time out. */
const SLOW_READ_NICENESS = 5;
/** A process that has grown past this is not kept. */
const IDLE_BYTES = 200 * 1024 * 1024;
const IDLE_MS = 60_000;

interface TakenProcess {
  /** One at a time. Rejects with the signal's reason once that has ended the process. */
  send(request: SqliteRequest): Promise<Exclude<SqliteReply, { type: "closed" }>>;
  /** Rolls back what is not committed, and closes the databases. */
  release(): Promise<void>;
}

/**
 * SQLite runs in processes of its own. libsql blocks its thread, cannot be interrupted from another, and aborts the
 * process on some input, so only a process can be held to a time limit. Starting one takes longer than most calls do,
 * so a process whose work went well is kept for the next.
 */
export class SqliteProcesses {
  readonly #idle = new Map<ChildProcess, NodeJS.Timeout>();
  readonly #mostIdle: number;

  constructor(mostIdle = 1) {
    this.#mostIdle = mostIdle;
  }

  take(signal: AbortSignal, yieldsWhenSlow: boolean): TakenProcess {
    signal.throwIfAborted();
    const child = this.#takeIdle() ?? startProcess();
    const kill = (): boolean => child.kill("SIGKILL");
    signal.addEventListener("abort", kill);
    let isFit = true;
    const yieldToOthers = (): void => {
      isFit = false;
      lowerPriority(child.pid);
    };
    let slow: NodeJS.Timeout | undefined;
    let released: Promise<void> | undefined;

    const release = async (): Promise<void> => {
      clearTimeout(slow);
      const reply = await exchange(child, "close");
      signal.removeEventListener("abort", kill);
      const isKept = isFit && !child.killed && reply.type === "closed" && reply.memoryBytes < IDLE_BYTES;
      if (isKept && this.#idle.size < this.#mostIdle) this.#keep(child);
      else await endProcess(child);
    };
    return {
      async send(request) {
        const reply = released ? DIED : await exchange(child, request);
        if (reply === DIED) signal.throwIfAborted();
        // From the first reply, or on a busy host every process would count as slow for its start, and none be kept.
        else if (yieldsWhenSlow && !released) slow ??= setTimeout(yieldToOthers, SLOW_READ_MS);
        // A statement that was not run to its end may still hold a lock.
        if (reply.type !== "rows" || reply.cut) isFit = false;
        return reply.type === "closed" ? DIED : reply;
      },
      release: () => (released ??= release()),
    };
  }

  #takeIdle(): ChildProcess | undefined {
    for (const [child, timer] of this.#idle) {
      this.#idle.delete(child);
      clearTimeout(timer);
      if (hasEnded(child)) continue;
      child.ref();
      child.channel?.ref();
      return child;
    }
    return undefined;
  }

  #keep(child: ChildProcess): void {
    child.unref();
    child.channel?.unref();
    const expire = (): void => {
      this.#idle.delete(child);
      void endProcess(child);
    };
    this.#idle.set(child, setTimeout(expire, IDLE_MS).unref());
  }
}

const DIED = { type: "error", code: PROCESS_DIED, message: "" } as const;

function startProcess(): ChildProcess {
  const settings: SqliteProcessSettings = {
    driver: createRequire(import.meta.url).resolve("libsql"),
    parent: process.pid,
    fetchedBytes: LIMITS.fetchedBytes,
    memoryBytes: MEMORY_BYTES,
  };
  const program = `(${runSqliteProcess})(require, ${JSON.stringify(settings)})`;
  return spawn(
    process.execPath,
    ["--expose-gc", "--heap-growing-percent=20", "--max-semi-space-size=2", "-e", program],
    {
      stdio: ["ignore", "ignore", "ignore", "ipc"],
      serialization: "advanced",
    },
  ).on("error", () => {});
}

function hasEnded(child: ChildProcess): boolean {
  return child.pid === undefined || child.exitCode !== null || child.signalCode !== null;
}

function exchange(child: ChildProcess, request: SqliteRequest | "close"): Promise<SqliteReply> {
  if (hasEnded(child)) return Promise.resolve(DIED);
  return new Promise((resolve) => {
    const die = (): void => answer(DIED);
    const answer = (reply: SqliteReply): void => {
      child.off("message", answer).off("exit", die);
      resolve(reply);
    };
    child.on("message", answer).on("exit", die);
    if (child.connected) child.send(request, () => {});
  });
}

/** It leaves by itself once its channel is closed, so that SQLite can tidy its journal. */
async function endProcess(child: ChildProcess): Promise<void> {
  if (hasEnded(child)) return;
  const ended = new Promise((resolve) => child.once("exit", resolve));
  if (child.connected) child.disconnect();
  await ended;
}

function lowerPriority(pid: number | undefined): void {
  try {
    if (pid) setPriority(pid, Math.min(getPriority() + SLOW_READ_NICENESS, constants.priority.PRIORITY_LOW));
  } catch {
    // It has just ended.
  }
}
