import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import type { McpTiming } from "../common/limits.ts";
import { unlessAborted } from "../common/wait.ts";
import type { McpServerConfig } from "../config/server-config.ts";
import type { Credentials } from "../oauth/credentials.ts";
import { findLoginNeeded, type LoginNeeded } from "../oauth/errors.ts";
import { describeTransportError } from "../transports/describe-error.ts";
import { HttpTransport, isSessionExpiredError } from "../transports/http-transport.ts";
import type { SecretScrubber } from "../transports/scrub-secrets.ts";
import { StdioTransport } from "../transports/stdio-transport.ts";
import type { SavedSession } from "../transports/transport.ts";
import { type Era, isRevisionRefused, type KnownEra } from "./revision.ts";
import { McpSession } from "./session.ts";

type SupervisorState =
  | { type: "down"; why: string; retryAt: number; login?: LoginNeeded }
  | { type: "starting"; done: Promise<void> }
  | { type: "up"; session: McpSession; since: number }
  | { type: "closed" };

interface FailedOpening {
  why: string;
  /** The way of opening that may work where this one did not. */
  instead?: Era;
  login?: LoginNeeded;
}

interface SupervisorDependencies {
  /** "The MCP server "crm"", to begin a sentence with. */
  subject: string;
  /** Whether a failed start quotes the server's standard error. Only our own is known to be fit to show. */
  quotesOutput: boolean;
  log: Logger;
  scrub: SecretScrubber;
  timing: McpTiming;
  known: KnownEra;
  credentials?: Credentials;
  /** The last step of a start, within its time limit. */
  onOpen(session: McpSession): Promise<void>;
  onToolsChanged(): void;
  /** Called as a start begins. What it returns is called if that start fails. */
  onStart?(): () => void;
}

/** Keeps one server available: starts it when it is needed, one start at a time, and backs off while it keeps failing. */
export class ServerSupervisor {
  readonly #config: McpServerConfig;
  readonly #deps: SupervisorDependencies;
  readonly #closing = new AbortController();
  /** Includes those still starting, and those that were dropped and are finishing their calls. */
  readonly #sessions = new Set<McpSession>();
  #state: SupervisorState = { type: "down", why: "has not been started", retryAt: 0 };
  #failures = 0;
  #hasStarted = false;
  #checking?: Promise<void>;
  /**
   * A saved session to resume in place of opening a new one. Cleared once it is resumed, or the server has forgotten
   * it.
   */
  #saved?: SavedSession;

  constructor(config: McpServerConfig, deps: SupervisorDependencies, saved?: SavedSession) {
    this.#saved = saved;
    this.#config = config;
    this.#deps = deps;
  }

  get current(): McpSession | undefined {
    return this.#state.type === "up" ? this.#state.session : undefined;
  }

  /** Also while it is starting or stopping. */
  get hasSession(): boolean {
    return this.#sessions.size > 0;
  }

  /** Set while it is down for want of a login. */
  get missingLogin(): LoginNeeded | undefined {
    return this.#state.type === "down" ? this.#state.login : undefined;
  }

  /** Ends the backoff if someone has logged in since the start failed, and says whether it did. */
  async noticeLogin(): Promise<boolean> {
    const state = this.#state;
    if (state.type !== "down" || !(await state.login?.isOutdated()) || this.#state !== state) return false;
    this.#failures = 0;
    this.#state = { type: "down", why: state.why, retryAt: 0 };
    return true;
  }

  /** Whether a start has ever worked, counting one that is under way. */
  async hasStarted(): Promise<boolean> {
    if (this.#state.type === "starting") await this.#state.done;
    return this.#hasStarted;
  }

  /** Begins a start if one is due. Settles when no start is under way, and never rejects. */
  async startIfDue(): Promise<void> {
    if (this.#state.type === "down") {
      const pause = this.#state.retryAt - performance.now();
      if (pause <= this.#deps.timing.shortBackoffMs) this.#state = { type: "starting", done: this.#start(pause) };
    }
    if (this.#state.type === "starting") await this.#state.done;
  }

  /** A live session, or a `HoldpointError` that says why there is none. */
  async session(): Promise<McpSession> {
    await this.#checking;
    if (this.missingLogin) await this.noticeLogin();
    await this.startIfDue();
    const state = this.#state;
    if (state.type === "up") return state.session;
    if (state.type === "starting") return this.session();
    throw new HoldpointError(`${this.#deps.subject} ${state.type === "down" ? state.why : "has been shut down"}.`);
  }

  /** The session that it already has, running or saved. Never a new one. Throws if a saved one cannot be reached now. */
  async existingSession(): Promise<McpSession | undefined> {
    await this.#checking;
    if (!this.#saved) return this.current;
    return this.session().catch((error: unknown) => {
      if (this.#saved) throw error;
      return undefined;
    });
  }

  resetFailures(): void {
    this.#failures = 0;
  }

  /**
   * Replaces the session if it ignores a ping. New calls wait for the answer, so that none is sent to a frozen server.
   */
  checkHealth(session: McpSession): void {
    if (session !== this.current) return;
    this.#checking ??= session.answersPing(this.#deps.timing.pingMs).then((alive) => {
      this.#checking = undefined;
      if (!alive) this.drop(session, "stopped responding");
    });
  }

  drop(session: McpSession, why: string): void {
    if (this.#state.type !== "up" || this.#state.session !== session) return;
    if (performance.now() - this.#state.since > this.#deps.timing.longestBackoffMs) this.#failures = 0;
    this.#fail(why);
    void session.closeWhenIdle().then(() => this.#sessions.delete(session));
  }

  async close({ keepSession = false } = {}): Promise<void> {
    if (this.#saved && this.#sessions.size === 0) this.#newSession("legacy");
    this.#saved = undefined;
    this.#state = { type: "closed" };
    this.#closing.abort();
    if (keepSession) for (const { transport } of this.#sessions) transport.keepSession?.();
    await Promise.all([...this.#sessions].map((session) => session.transport.close()));
  }

  abandon(): void {
    for (const session of this.#sessions) session.transport.abandon?.();
  }

  async #start(pause: number): Promise<void> {
    const { log, known } = this.#deps;
    await sleep(Math.max(pause, 0), undefined, { signal: this.#closing.signal }).catch(() => {});
    if (this.#closing.signal.aborted) return;

    const onFailure = this.#deps.onStart?.();
    let opened = await this.#open(this.#saved ? "legacy" : known.era);
    if ("why" in opened && opened.instead && !this.#closing.signal.aborted) opened = await this.#open(opened.instead);
    if ("why" in opened) {
      if (this.#closing.signal.aborted) return;
      this.#fail(opened.why, opened.login);
      onFailure?.();
      return;
    }
    this.#hasStarted = true;
    if (this.#closing.signal.aborted) return;
    if (!this.#saved) known.era = opened.era;
    this.#saved = undefined;
    this.#state = { type: "up", session: opened, since: performance.now() };
    log.debug({ era: opened.era }, "MCP server connected");
  }

  /** Unless the server is `expected` to speak an older revision, it is first asked which ones it speaks. */
  async #open(expected: Era | undefined): Promise<McpSession | FailedOpening> {
    const { timing, onOpen, scrub } = this.#deps;
    const timeUp = AbortSignal.timeout(timing.startMs);
    let session: McpSession | undefined;
    try {
      session = this.#newSession(expected);
      await unlessAborted(timeUp, session.open());
      if (session.answeredProbeLate && !expected) throw new Error("it was slow to say which revisions it speaks");
      await unlessAborted(timeUp, onOpen(session));
      return session;
    } catch (error) {
      const timedOut = timeUp.aborted;
      const endReason = session?.transport.endReason;
      // An older server may crash, or stop answering, when its first request is not the handshake.
      const mayBeUpset =
        expected !== "legacy" && session?.era === "legacy" && (!timedOut || session.transport.isSilent === true);
      const isModern = !this.#saved && (session?.answeredProbeLate || isRevisionRefused(error));
      if (isSessionExpiredError(error)) this.#saved = undefined;
      if (this.#saved) session?.transport.keepSession?.();
      await session?.transport.close();
      if (session) this.#sessions.delete(session);
      const login = findLoginNeeded(error);
      if (login) return { why: login.message, login };
      // A broken pipe is noticed before the exit that explains it.
      const gone = endReason ?? (errorCode(error) === "EPIPE" ? session?.transport.endReason : undefined);
      const why = timedOut
        ? `did not start within ${timing.startMs / 1000} s`
        : (gone ?? `could not be reached: ${describeTransportError(error, scrub)}`);
      const instead = isModern ? "modern" : mayBeUpset ? "legacy" : undefined;
      return { why: why + this.#describeOutput(session), instead };
    }
  }

  #newSession(expected: Era | undefined): McpSession {
    const { log, scrub, timing, onToolsChanged } = this.#deps;
    const config = this.#config;
    const { stopMs, startMs } = timing;
    const transport =
      config.type === "stdio"
        ? new StdioTransport(config, { log, scrub, stopMs })
        : new HttpTransport(config, timing, this.#saved, this.#deps.credentials);
    const firstProbeMs = config.type === "stdio" ? timing.probeMs : startMs / 4;
    const probeMs = expected ? { modern: startMs, legacy: undefined }[expected] : firstProbeMs;
    const onEnd = (): void => this.drop(session, session.transport.endReason ?? "was disconnected");
    const session: McpSession = new McpSession(transport, {
      scrub,
      probeMs,
      isShared: config.shared === true,
      onEnd,
      onToolsChanged,
    });
    this.#sessions.add(session);
    return session;
  }

  #describeOutput(session: McpSession | undefined): string {
    const words = session?.transport.stderrTail;
    if (!words) return "";
    if (!this.#deps.quotesOutput) return ". Set LOG_LEVEL=debug to see its output";
    return `: ${oneLine(words, 1_000).replace(/\.$/, "")}`;
  }

  #fail(why: string, login?: LoginNeeded): void {
    const { timing, log, subject } = this.#deps;
    const pause = this.#failures && Math.min(timing.backoffMs * 2 ** (this.#failures - 1), timing.longestBackoffMs);
    this.#failures += 1;
    // Until someone logs in, trying again soon is of no use. The credentials have already said so in the log.
    this.#state = { type: "down", why, login, retryAt: performance.now() + (login ? timing.longestBackoffMs : pause) };
    if (!login) log.warn({ failures: this.#failures }, `${subject} ${why}.`);
  }
}
