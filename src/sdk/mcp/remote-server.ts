import { once } from "node:events";
import {
  type FetchLike,
  type JSONRPCMessage,
  ProtocolErrorCode,
  SdkHttpError,
  StreamableHTTPClientTransport,
} from "@modelcontextprotocol/client";
import { createParser } from "eventsource-parser";
import { isJsonObject, type Json, type JsonObject, parseJson, writeJson } from "../../shared/base/json.ts";
import { readEnvelope } from "./messages.ts";

export interface RemoteServerOptions {
  url: URL;
  headers: Record<string, string>;
  fetch: typeof fetch;
  /** Hides the headers' values. */
  scrub(text: string): string;
  onLine(line: string): void;
  say(line: string): void;
}

interface OpenRequest {
  message: JsonObject;
  hangUp: AbortController;
  /** The proxy made it, so its answer does not go to the client. */
  isOwn?: true;
  isRepeat?: true;
}

/**
 * A server over streamable HTTP, behind the proxy. The SDK's transport keeps the session and the streams. It would round
 * numbers, so each message is read and written here, in the `fetch` that it is given. No call is ever sent twice.
 */
export class RemoteServer {
  readonly #options: RemoteServerOptions;
  readonly #transport: StreamableHTTPClientTransport;
  readonly #open = new Map<unknown, OpenRequest>();
  /** The exact text of a message, by the text that the SDK makes of it. */
  readonly #bodies = new Map<unknown, string>();
  #handshake: JsonObject | undefined;
  /** Messages wait for the handshake, whose answer has the session's id. */
  #ready: Promise<unknown>;
  #renewedSession: string | undefined;

  constructor(options: RemoteServerOptions) {
    const { url, headers } = options;
    this.#options = options;
    this.#transport = new StreamableHTTPClientTransport(url, { fetch: this.#fetch, requestInit: { headers } });
    // All else has been read by now. This is an error that came with the status 400.
    this.#transport.onmessage = (message) => "error" in message && this.#fail(message.id, message.error);
    this.#ready = this.#transport.start();
  }

  send(message: JsonObject, headers?: Record<string, string>): void {
    const { id, method, params } = message;
    const cancelledId = method === "notifications/cancelled" && isJsonObject(params) ? params.requestId : undefined;
    const cancelled = this.#open.get(cancelledId);
    this.#open.delete(cancelledId);
    // Revision 2026-07-28 cancels by hanging up. The older ones need to be told.
    if (cancelled && readEnvelope(cancelled.message.params)) return void cancelled.hangUp.abort();

    const request = method !== undefined && id !== undefined ? { message, hangUp: new AbortController() } : undefined;
    if (request) this.#open.set(id, request);
    if (request && method === "initialize") {
      this.#handshake = message;
      this.#ready = this.#ready.then(() => this.#shakeHands(request));
      return;
    }
    const sent = this.#ready.then(() => this.#post(message, request, headers));
    if (method === "notifications/initialized") this.#ready = sent;
    void sent.then(() => cancelled?.hangUp.abort());
  }

  async close(): Promise<void> {
    this.#open.clear();
    await this.#transport.terminateSession().catch(() => {});
    await this.#transport.close();
  }

  async #shakeHands(request: OpenRequest): Promise<void> {
    await this.#post(request.message, request);
    // The answer may come on a stream, which is hung up once it has.
    if (!request.hangUp.signal.aborted) await once(request.hangUp.signal, "abort");
  }

  async #post(message: JsonObject, request?: OpenRequest, headers?: Record<string, string>): Promise<void> {
    const [rounded, session] = [JSON.stringify(message), this.#transport.sessionId];
    this.#bodies.set(rounded, writeJson(message));
    const fail = (what: string): void => {
      const text = `The server at ${this.#options.url.origin} ${what}`;
      const outcome = message.method === "tools/call" ? " The call was not sent again, and may have run." : "";
      if (request) this.#fail(message.id, { code: ProtocolErrorCode.InternalError, message: text + outcome });
      else this.#options.say(this.#options.scrub(text));
    };
    try {
      await this.#transport.send(message as JSONRPCMessage, {
        headers,
        requestSignal: request?.hangUp.signal,
        onRequestStreamEnd: () => fail("hung up before it answered."),
      });
    } catch (error) {
      const { status, text }: { status?: number; text?: unknown } = error instanceof SdkHttpError ? error.data : {};
      if (status === 404 && session && message.method !== "initialize") {
        this.#renewSession(session);
        // A list changes nothing, and comes before each call. So a call seldom meets a session that is gone.
        if (request && !request.isRepeat && String(message.method).endsWith("/list")) {
          request.isRepeat = true;
          return void this.#ready.then(() => this.#post(message, request));
        }
      }
      const answer = typeof text === "string" && status !== 401 && status !== 403 ? parseJson(text) : undefined;
      const refusal = isJsonObject(answer) && isJsonObject(answer.error) ? answer.error : undefined;
      if (request && Number.isInteger(refusal?.code) && typeof refusal?.message === "string")
        this.#fail(message.id, refusal);
      else fail(describeFailure(error, status));
    } finally {
      this.#bodies.delete(rounded);
    }
  }

  /** A client over standard input cannot know that a session has ended, so its handshake is repeated for it. */
  #renewSession(ended: string): void {
    if (!this.#handshake || this.#renewedSession === ended) return;
    this.#renewedSession = ended;
    this.#options.say("The server has ended the session, so a new one is opened.");
    const message = { ...this.#handshake, id: `holdpoint-${crypto.randomUUID()}` };
    const request: OpenRequest = { message, hangUp: new AbortController(), isOwn: true };
    this.#open.set(message.id, request);
    this.#ready = this.#ready.then(async () => {
      await this.#shakeHands(request);
      if (this.#transport.sessionId === ended) this.#renewedSession = undefined;
      else await this.#post({ jsonrpc: "2.0", method: "notifications/initialized" });
    });
  }

  readonly #fetch: FetchLike = async (url, init) => {
    const response = await this.#options.fetch(url, { ...init, body: this.#bodies.get(init?.body) ?? init?.body });
    if (!response.ok || !response.body) return response;
    const isStream = /^\s*text\/event-stream/i.test(response.headers.get("content-type") ?? "");
    const events = createParser({
      onEvent: ({ event = "message", data }) => event === "message" && this.#receive(parseJson(data)),
    });
    const decoder = new TextDecoder();
    let whole = "";
    const reader = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, controller) {
        const text = decoder.decode(chunk, { stream: true });
        if (isStream) events.feed(text);
        else whole += text;
        controller.enqueue(chunk);
      },
      flush: () => this.#receive(parseJson(whole)),
    });
    return new Response(response.body.pipeThrough(reader), response);
  };

  #receive(message: Json | undefined): void {
    if (!isJsonObject(message) || message.jsonrpc !== "2.0") return;
    const { id, method, result } = message;
    const request = method === undefined ? this.#open.get(id) : undefined;
    if (method === undefined && !request) return;
    if (request) this.#open.delete(id);
    if (request?.message.method === "initialize") {
      if (isJsonObject(result)) this.#transport.setProtocolVersion(String(result.protocolVersion));
      request.hangUp.abort();
    }
    if (!request?.isOwn) this.#options.onLine(writeJson(message));
  }

  #fail(id: unknown, error: object): void {
    if (!this.#open.has(id)) return;
    const { message, ...rest } = error as { message: string };
    const scrubbed = { ...rest, message: this.#options.scrub(message) };
    this.#receive({ jsonrpc: "2.0", id: id as Json, error: scrubbed });
  }
}

function describeFailure(error: unknown, status: number | undefined): string {
  if (status === 401 || status === 403) return `refused access (HTTP ${status}). Check the proxy's --header.`;
  if (status !== undefined) return `answered with HTTP ${status}. Check the proxy's --url.`;
  const { cause = error } = error as Error;
  const { code, message } = cause as NodeJS.ErrnoException;
  return `gave no usable answer (${typeof code === "string" ? code : message}). Check the proxy's --url.`;
}
