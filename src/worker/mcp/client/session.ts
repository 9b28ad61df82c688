import { type CallToolRequest, type Client, ProtocolError, type Result } from "@modelcontextprotocol/client";
import { z } from "zod";
import { META_TICKET } from "../../../shared/rules/calls/undo-protocol.ts";
import type { ToolCallOptions } from "../common/toolbox.ts";
import { findLoginNeeded } from "../oauth/errors.ts";
import { describeTransportError } from "../transports/describe-error.ts";
import type { SecretScrubber } from "../transports/scrub-secrets.ts";
import { type CallDelivery, DELIVERY, type McpTransport } from "../transports/transport.ts";
import { createClient, type Era, watchForLateProbeAnswer } from "./revision.ts";
import { ServerQuestions } from "./server-questions.ts";

/** Our own timers end a request. The SDK's cannot be told apart from a server's error with the same code. */
const NO_TIMEOUT = 2 ** 31 - 1;
const anyResult = z.custom<Result>();

/** What became of one sending of a call. Each `why` completes "The server …". */
export type CallAttempt =
  | { type: "answered"; result: Result }
  | { type: "rejected"; code: number; message: string }
  | { type: "late" }
  | { type: "unsent" | "stale" | "unanswered"; why: string };

export interface CallTimeouts {
  /** The longest silence. */
  idleMs: number;
  totalMs: number;
}

interface SendOptions extends ToolCallOptions {
  headers?: Record<string, string>;
}

interface SessionDependencies {
  scrub: SecretScrubber;
  /** How long to wait to hear which revisions the server speaks. Undefined if it is not to be asked. */
  probeMs: number | undefined;
  onEnd(): void;
  onToolsChanged(): void;
}

/** One session with a server: a process from start to exit, or one HTTP session. */
export class McpSession {
  readonly transport: McpTransport;
  /** The server turned out to speak revision 2026-07-28 after the older handshake had begun. */
  answeredProbeLate = false;
  readonly #client: Client;
  readonly #questions: ServerQuestions;
  readonly #scrub: SecretScrubber;
  readonly #calls = new Set<Promise<unknown>>();
  readonly #isResumed: boolean;
  readonly #localId = crypto.randomUUID();
  #ended = false;
  #isListening = false;

  constructor(transport: McpTransport, { scrub, probeMs, onEnd, onToolsChanged }: SessionDependencies) {
    this.transport = transport;
    this.#isResumed = transport.sessionId !== undefined;
    this.#scrub = scrub;
    this.#client = createClient(probeMs);
    this.#questions = new ServerQuestions(this.#client);
    if (probeMs !== undefined) {
      watchForLateProbeAnswer(transport, () => {
        this.answeredProbeLate = true;
      });
    }
    this.#client.setNotificationHandler("notifications/tools/list_changed", onToolsChanged);
    this.#client.onclose = () => {
      this.#ended = true;
      onEnd();
    };
  }

  /** The server's id for it, if it has one. */
  get id(): string {
    return this.transport.sessionId ?? this.#localId;
  }

  get era(): Era {
    return this.#client.getProtocolEra() ?? "legacy";
  }

  async open(): Promise<void> {
    await this.#client.connect(this.transport, { timeout: NO_TIMEOUT });
    if (this.era === "legacy") return;
    // Hands these results over unchecked. The SDK would refuse a whole list, or a tool's answer, for one odd field.
    this.#client.acceptResultType("tools/list", "complete");
    this.#client.acceptResultType("tools/call", "complete");
  }

  async fetchToolPage(cursor: string | undefined, timeout: number): Promise<Result> {
    if (!this.#isResumed && !this.#client.getServerCapabilities()?.tools) return { tools: [] };
    this.#listenForChanges();
    const params = cursor === undefined ? {} : { cursor };
    return this.#client.request({ method: "tools/list", params }, anyResult, { timeout });
  }

  /** Any answer is a sign of life, "no such method" included. */
  async answersPing(ms: number): Promise<boolean> {
    const giveUp = new AbortController();
    const timer = setTimeout(() => giveUp.abort(), ms);
    try {
      const method = this.era === "modern" ? "server/discover" : "ping";
      await this.#client.request({ method }, anyResult, { signal: giveUp.signal, timeout: NO_TIMEOUT });
      return true;
    } catch (error) {
      return this.#isFromServer(error, giveUp.signal);
    } finally {
      clearTimeout(timer);
    }
  }

  call(params: CallToolRequest["params"], options: SendOptions, timeouts: CallTimeouts): Promise<CallAttempt> {
    const send = (ticket?: string): Promise<CallAttempt> =>
      this.#attempt({ ...params, _meta: { ...params._meta, [META_TICKET]: ticket } }, options, timeouts);
    const sending = options.onQuestion ? this.#questions.during(options.onQuestion, send) : send();
    const attempt = sending.finally(() => this.#calls.delete(attempt));
    this.#calls.add(attempt);
    return attempt;
  }

  /** Closes once the calls under way have their outcomes, which closing at once would make unknown. */
  async closeWhenIdle(): Promise<void> {
    await Promise.allSettled(this.#calls);
    await this.transport.close();
  }

  /** On revision 2026-07-28, a server announces a change of its tools only to a client that has asked it to. */
  #listenForChanges(): void {
    if (this.#isListening || this.era === "legacy" || !this.#client.getServerCapabilities()?.tools?.listChanged) return;
    this.#isListening = true;
    const stop = (): void => {
      this.#isListening = false;
    };
    this.#client
      .listen({ toolsListChanged: true })
      .then(({ closed }) => closed)
      .then(stop, stop);
  }

  async #attempt(
    params: CallToolRequest["params"],
    options: SendOptions,
    timeouts: CallTimeouts,
  ): Promise<CallAttempt> {
    if (this.#ended) return { type: "stale", why: this.transport.endReason ?? "was disconnected" };
    const giveUp = new AbortController();
    const over = new AbortController();
    const after = (ms: number, why: string): NodeJS.Timeout => setTimeout(() => giveUp.abort(why), ms);
    const quiet = after(timeouts.idleMs, `did not answer within ${timeouts.idleMs / 1000} s`);
    const total = after(timeouts.totalMs, `was still working after ${timeouts.totalMs / 1000} s`);
    const cancel = (): void => giveUp.abort("had not answered when the call was cancelled");
    options.signal?.addEventListener("abort", cancel);

    let late = false;
    const maySend = (): boolean => {
      late = performance.now() > (options.notAfter ?? Number.POSITIVE_INFINITY);
      return !late && !giveUp.signal.aborted && !options.signal?.aborted;
    };
    const delivery: CallDelivery = {
      arrival: "possible",
      maySend,
      finished: over.signal,
      connection: options.connection,
    };
    const request = { method: "tools/call" as const, params, [DELIVERY]: delivery };
    try {
      // Not `callTool`, which throws on an answer that breaks the tool's output schema, after the tool has run.
      const result = await this.#client.request(request, anyResult, {
        headers: options.headers,
        signal: giveUp.signal,
        timeout: NO_TIMEOUT,
        onprogress: () => quiet.refresh(),
      });
      return { type: "answered", result };
    } catch (error) {
      if (this.#isFromServer(error, giveUp.signal)) {
        return { type: "rejected", code: error.code, message: error.message.replace(/^(MCP error -?\d+: )+/, "") };
      }
      const why = giveUp.signal.aborted ? String(giveUp.signal.reason) : this.#whyFailed(error, delivery);
      // Makes the SDK forget the request, and tells a server that is still working on it to stop.
      giveUp.abort("The connection was lost");
      if (delivery.arrival === "possible") return { type: "unanswered", why };
      if (delivery.arrival === "unauthorized") return { type: "late" };
      return late ? { type: "late" } : { type: delivery.arrival === "stale" ? "stale" : "unsent", why };
    } finally {
      clearTimeout(quiet);
      clearTimeout(total);
      options.signal?.removeEventListener("abort", cancel);
      over.abort();
    }
  }

  #isFromServer(error: unknown, giveUp: AbortSignal): error is ProtocolError {
    return error instanceof ProtocolError && !giveUp.aborted && !this.#ended;
  }

  #whyFailed(error: unknown, { arrival }: CallDelivery): string {
    if (this.#ended) return this.transport.endReason ?? "was disconnected";
    const login = findLoginNeeded(error);
    if (login && arrival === "none") return login.message;
    return `${arrival === "possible" ? "gave no answer" : "did not take the call"}: ${describeTransportError(error, this.#scrub)}`;
  }
}
