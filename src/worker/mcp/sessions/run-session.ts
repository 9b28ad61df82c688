import { HoldpointError } from "../../../shared/base/errors.ts";
import { hasEnded } from "../../../shared/rules/runs/run.ts";
import type { CallDestination, ServerRoute } from "../client/routing.ts";
import type { ServerClient } from "../client/server-client.ts";
import { splitToolName } from "../common/tool-names.ts";
import type { IsDenied, RunTrace } from "../common/toolbox.ts";
import { unlessAborted } from "../common/wait.ts";
import type { SavedSession } from "../transports/transport.ts";
import { describeLostSession } from "./describe.ts";
import { canReplay, readSessionHistory, type SessionHistory } from "./history.ts";
import type { SessionPool, SessionRelease } from "./pool.ts";

/** One run's session on one server, while a worker works on the run. */
export class RunSession implements ServerRoute {
  readonly #pool: SessionPool;
  readonly #trace: RunTrace;
  readonly #runId: string;
  readonly #interrupt: AbortSignal;
  readonly #isDenied: IsDenied;
  /** Whether `interrupt` has ended a wait for a turn. */
  wasInterrupted = false;

  constructor(pool: SessionPool, trace: RunTrace, interrupt: AbortSignal, isDenied: IsDenied) {
    this.#isDenied = isDenied;
    this.#interrupt = interrupt;
    this.#pool = pool;
    this.#trace = trace;
    this.#runId = trace.run.id;
    pool.enter(this.#runId);
  }

  get history(): SessionHistory {
    return readSessionHistory(this.#trace.steps, this.#pool.config);
  }

  /** Whether a call can be sent only if the session that the run has used is still there. */
  get isIrreplaceable(): boolean {
    const { history } = this;
    return history.isPlanOutdated || !canReplay(history, this.#pool.config);
  }

  /** Its list of tools is the run's: a selection can add to it. */
  get server(): ServerClient {
    return this.#pool.getRunClient(this.#runId) ?? this.#pool.spare;
  }

  /** Whether the run's state is in a process that only a worker other than this one can still have. */
  get mayBeParkedElsewhere(): boolean {
    const { history } = this;
    const here = this.#pool.getRunClient(this.#runId)?.supervisor.current;
    return history.opened !== undefined && history.opened.id !== here?.id && this.#chooseRelease(history) === "park";
  }

  /**
   * A session with the state that the run's calls have left: the one that they were made in, or a new one in which they
   * are replayed. Throws a `HoldpointError` that says why there is none. It records steps, so it must precede a claim.
   */
  async open(signal?: AbortSignal): Promise<CallDestination> {
    const { history } = this;
    const { config } = this.#pool;
    if (history.isPlanOutdated) throw new HoldpointError(describeLostSession(config.name, history));
    const kept = await unlessAborted(signal, this.#findExistingSession(history));
    if (kept) return kept;

    if (config.type === "http" && !history.opened) {
      const { spare } = this.#pool;
      const { transport } = await unlessAborted(signal, spare.supervisor.session());
      // With no session id, the server cannot tell one client from another, however many connect.
      if (transport.sessionId === undefined) return { server: spare };
    }
    if (!canReplay(history, config) || history.calls.some(this.#isDenied)) return this.#recordSessionLost();
    return this.#replay(history, signal);
  }

  leave(): void {
    const { history } = this;
    const release = this.#chooseRelease(history);
    const saved = findSavedSession(history);
    // The server still has a session that nobody has come back to, as when the call was denied.
    if (saved && release === "end" && !this.#pool.getRunClient(this.#runId)) this.#pool.assign(this.#runId, saved);
    this.#pool.leave(this.#runId, release);
  }

  #chooseRelease(history: SessionHistory): SessionRelease {
    if (hasEnded(this.#trace.run.state) || history.calls.length === 0) return "end";
    if (findSavedSession(history)) return "detach";
    return canReplay(history, this.#pool.config) ? "end" : "park";
  }

  async #findExistingSession(history: SessionHistory): Promise<CallDestination | undefined> {
    const saved = findSavedSession(history);
    const server = this.#pool.getRunClient(this.#runId) ?? (saved && this.#pool.assign(this.#runId, saved));
    const session = await server?.supervisor.existingSession();
    return server && session && session.id === history.opened?.id ? { server, session } : undefined;
  }

  async #replay({ calls }: SessionHistory, signal?: AbortSignal): Promise<CallDestination> {
    const { server, session } = await this.#pool.start(this.#runId, this.#interrupt, signal).catch((error: unknown) => {
      this.wasInterrupted ||= error === this.#interrupt.reason;
      throw error;
    });
    // A misspelt name would leave the real tool's selection out, and nobody would know.
    const unknown = this.#pool.config.replay?.find((name) => !server.knownTools.has(name));
    if (unknown !== undefined) {
      throw new HoldpointError(
        `The MCP server "${this.#pool.config.name}" has no tool named "${unknown}". An operator has to correct its "replay" in the MCP file.`,
      );
    }
    for (const { tool, args } of calls) {
      const result = await server.call(splitToolName(tool).tool, args, { signal, session });
      if (result.type === "error") return this.#recordSessionLost();
      if (result.type !== "ok") {
        const why = "text" in result ? result.text : "The session ended meanwhile.";
        throw new HoldpointError(`The call was not sent: ${tool} had to be repeated first, in a new session. ${why}`);
      }
    }
    const replayed = calls.length > 0 ? calls.map(({ tool }) => tool) : undefined;
    const { id, transport } = session;
    const protocolVersion = transport.sessionId === undefined ? undefined : transport.protocolVersion;
    await this.#trace.record([
      { type: "session_opened", server: this.#pool.config.name, id, protocolVersion, replayed },
    ]);
    return { server, session };
  }

  async #recordSessionLost(): Promise<never> {
    const server = this.#pool.config.name;
    this.#pool.discard(this.#runId);
    await this.#trace.record([{ type: "session_lost", server }]);
    throw new HoldpointError(describeLostSession(server, this.history));
  }
}

/** An HTTP session that holds something of the run's. It lasts without a connection, and any worker can take it up. */
function findSavedSession({ opened, calls }: SessionHistory): SavedSession | undefined {
  if (!opened?.protocolVersion || calls.length === 0) return undefined;
  return { sessionId: opened.id, protocolVersion: opened.protocolVersion };
}
