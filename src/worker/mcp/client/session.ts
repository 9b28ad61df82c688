import {
  type CallToolRequest,
  type Client,
  ProtocolError,
  type RequestId,
  type Result,
} from "@modelcontextprotocol/client";
import { z } from "zod";
import { META_TICKET } from "../../../shared/rules/calls/undo-protocol.ts";
import type { InputHandler, ToolCallOptions } from "../common/toolbox.ts";
import { findLoginNeeded } from "../oauth/errors.ts";
import { describeTransportError } from "../transports/describe-error.ts";
import type { SecretScrubber } from "../transports/scrub-secrets.ts";
import { type CallDelivery, DELIVERY, type McpTransport } from "../transports/transport.ts";
import { type CallTimeouts, CallTimers } from "./call-timers.ts";
import { answerInputRequests } from "./input-requests.ts";
import { createClient, type Era, watchForLateProbeAnswer } from "./revision.ts";
import { ServerQuestions } from "./server-questions.ts";

/** Our own timers end a request. The SDK's cannot be told apart from a server's error with the same code. */
const NO_TIMEOUT = 2 ** 31 - 1;
const linksSchema = z.object({ elicitations: z.array(z.object({ message: z.string(), url: z.string() })) });
const anyResult = z.custom<Result>();

/** What became of one sending of a call. Each `why` completes "The server …". */
export type CallAttempt =
  | { type: "answered"; result: Result }
  | { type: "rejected"; code: number; message: string }
  | { type: "late" }
  | { type: "unsent" | "stale" | "unanswered"; why: string };

interface SendOptions extends ToolCallOptions {
  headers?: Record<string, string>;
}

interface SessionDependencies {
  scrub: SecretScrubber;
  /** How long to wait to hear which revisions the server speaks. Undefined if it is not to be asked. */
  probeMs: number | undefined;
  /** Whether several runs use it. */
  isShared: boolean;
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
  readonly #open = new Map<CallDelivery, InputHandler | undefined>();
  /** Until when the server may still be working on a call that nobody waits for. */
  #strayUntil = 0;
  #ended = false;
  #isListening = false;

  constructor(transport: McpTransport, { scrub, probeMs, isShared, onEnd, onToolsChanged }: SessionDependencies) {
    this.transport = transport;
    this.#isResumed = transport.sessionId !== undefined;
    this.#scrub = scrub;
    this.#client = createClient(probeMs);
    this.#questions = new ServerQuestions(this.#client);
    answerInputRequests(this.#client, scrub, (id) => this.#findInputHandler(id, isShared));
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
    this.#client.acceptResultType("tools/call", "input_required");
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
    const timers = new CallTimers(timeouts, (why) => giveUp.abort(why));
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
      requests: new Set(),
    };
    const { onInput } = options;
    this.#open.set(
      delivery,
      onInput && ((question, signal) => timers.holdDuring(onInput(question, AbortSignal.any([signal, over.signal])))),
    );
    const request = { method: "tools/call" as const, params, [DELIVERY]: delivery };
    try {
      // Not `callTool`, which throws on an answer that breaks the tool's output schema, after the tool has run.
      const result = await this.#client.request(request, anyResult, {
        headers: options.headers,
        signal: giveUp.signal,
        timeout: NO_TIMEOUT,
        onprogress: () => timers.noteProgress(),
      });
      return { type: "answered", result };
    } catch (error) {
      if (this.#isFromServer(error, giveUp.signal)) {
        return { type: "rejected", code: error.code, message: describeRejection(error) };
      }
      const why = giveUp.signal.aborted ? String(giveUp.signal.reason) : this.#whyFailed(error, delivery);
      // Makes the SDK forget the request, and tells a server that is still working on it to stop.
      giveUp.abort("The connection was lost");
      if (delivery.arrival === "possible") {
        this.#strayUntil = performance.now() + timeouts.totalMs;
        return { type: "unanswered", why };
      }
      if (delivery.arrival === "unauthorized") return { type: "late" };
      return late ? { type: "late" } : { type: delivery.arrival === "stale" ? "stale" : "unsent", why };
    } finally {
      timers.stop();
      this.#open.delete(delivery);
      options.signal?.removeEventListener("abort", cancel);
      over.abort();
    }
  }

  /** A request does not name its call. Where the stream does not tell, a guess could put it to the wrong person. */
  #findInputHandler(id: RequestId, isShared: boolean): InputHandler | undefined {
    const open = [...this.#open];
    const own = open.find(([{ requests }]) => requests.has(id));
    const isOnly = open.length === 1 && !(isShared && performance.now() < this.#strayUntil);
    return (own ?? (isOnly ? open[0] : undefined))?.[1];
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

/** Revision 2025-11-25 lets a server refuse a call until someone has visited a link, which the requester needs to hear. */
function describeRejection(error: ProtocolError): string {
  const message = error.message.replace(/^(MCP error -?\d+: )+/, "");
  const links = linksSchema.safeParse(error.data).data?.elicitations ?? [];
  return [message, ...links.map((link) => `${link.message} The requester can do that at ${link.url}`)].join("\n");
}
