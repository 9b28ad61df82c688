import {
  type FetchLike,
  isJSONRPCErrorResponse,
  type JSONRPCMessage,
  SdkHttpError,
  type StreamableHTTPClientTransport,
  type StreamableHTTPClientTransportOptions as TransportOptions,
  type TransportSendOptions,
} from "@modelcontextprotocol/client";
import type { Agent, Dispatcher } from "undici";
import { countValues } from "../../../shared/base/count-values.ts";
import { parseJson } from "../../../shared/base/json.ts";
import { MAX_MESSAGE_VALUES, type McpTiming } from "../common/limits.ts";
import type { ToolConnection } from "../common/toolbox.ts";
import { unlessAborted, waitAtMost } from "../common/wait.ts";
import type { HttpEndpoint } from "../config/server-config.ts";
import { type AuthorizedCall, authorizeFetch } from "../oauth/authorized-fetch.ts";
import type { Credentials } from "../oauth/credentials.ts";
import { ExactHttpTransport } from "./exact-http-transport.ts";
import { createHttpAgent, preconnect } from "./http-connection.ts";
import { createFetch, watchBody, watchSending } from "./http-fetch.ts";
import { type CallDelivery, getDelivery, type McpTransport, type SavedSession } from "./transport.ts";

/**
 * Statuses that mean the server did not process the request. Any other failure, even a 5xx, may come after the work was
 * done.
 */
const UNREAD_STATUSES = [301, 307, 308, 400, 401, 402, 403, 404, 405, 406, 407, 410, 411, 413, 414, 415, 421, 429, 431];
/** The protocol says 404 for a forgotten session. Many servers say 400. */
const SESSION_EXPIRED_STATUSES = [400, 404];
const RESUME_ONCE = {
  maxRetries: 1,
  initialReconnectionDelay: 1_000,
  maxReconnectionDelay: 1_000,
  reconnectionDelayGrowFactor: 1,
};

/**
 * A server over streamable HTTP. Each call travels on an SDK transport of its own within the one session, since the
 * SDK does not say which request a broken stream belonged to, and cannot hang up on just one.
 */
export class HttpTransport implements McpTransport {
  onmessage?: McpTransport["onmessage"];
  onclose?: McpTransport["onclose"];
  /** Tells the SDK that on revision 2026-07-28 a request is cancelled by hanging up. */
  readonly hasPerRequestStream = true;
  readonly #endpoint: HttpEndpoint;
  readonly #timing: McpTiming;
  readonly #agent: Agent;
  readonly #credentials?: Credentials;
  readonly #main: StreamableHTTPClientTransport;
  #keepsSession = false;
  #stopping?: Promise<void>;

  constructor(endpoint: HttpEndpoint, timing: McpTiming, saved?: SavedSession, credentials?: Credentials) {
    this.#credentials = credentials;
    this.#endpoint = endpoint;
    this.#timing = timing;
    this.#agent = createHttpAgent(timing.startMs);
    this.#main = this.#transport({ fetch: this.#fetch(this.#agent), sessionId: saved?.sessionId });
    if (saved) this.setProtocolVersion(saved.protocolVersion);
  }

  /** The SDK's client skips the handshake on a transport that already has a session id. */
  get sessionId(): string | undefined {
    return this.#main.sessionId;
  }

  get protocolVersion(): string | undefined {
    return this.#main.protocolVersion;
  }

  keepSession(): void {
    this.#keepsSession = true;
  }

  start(): Promise<void> {
    return this.#main.start();
  }

  setProtocolVersion(version: string): void {
    this.#main.setProtocolVersion(version);
  }

  /** A token that is due is refreshed now, so that the call's claim need not wait for that. */
  async connect(signal: AbortSignal): Promise<ToolConnection> {
    if (this.#credentials) await unlessAborted(signal, this.#credentials.fresh());
    return preconnect(this.#endpoint.url, this.#timing.startMs, signal);
  }

  send(message: JSONRPCMessage, options?: TransportSendOptions): Promise<void> {
    const delivery = getDelivery(message);
    return delivery ? this.#call(message, delivery, options?.headers) : this.#main.send(message, options);
  }

  close(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  #fetch(dispatcher: Dispatcher, call?: AuthorizedCall): FetchLike {
    const fetch = createFetch(dispatcher);
    return this.#credentials ? authorizeFetch(fetch, this.#credentials, call) : fetch;
  }

  #transport(options: TransportOptions): StreamableHTTPClientTransport {
    const { url, headers } = this.#endpoint;
    return new ExactHttpTransport(new URL(url), { ...options, requestInit: { headers } }, (message) =>
      this.onmessage?.(message),
    );
  }

  /** Stays pending while an answer can still come, so that a rejection ends the caller's wait. */
  #call(request: JSONRPCMessage, delivery: CallDelivery, headers: TransportSendOptions["headers"]): Promise<void> {
    return new Promise((resolve, reject) => {
      let resumable = false;
      const lost = (): void => reject(new Error("the connection ended early"));
      const onEnd = (refusal?: Error): void => {
        if (refusal) reject(refusal);
        else if (!resumable) lost();
      };
      const post: FetchLike = async (url, init) => {
        const dispatcher = delivery.connection?.dispatcher ?? this.#agent;
        const response = await this.#fetch(watchSending(dispatcher, delivery), {
          isClaimed: delivery.connection !== undefined,
          plainFetch: createFetch(this.#agent),
          onNotTaken(arrival) {
            delivery.arrival = arrival;
          },
        })(url, init);
        if (!response.ok) return this.#classifyFailure(request, response, delivery);
        return watchBody(response, onEnd);
      };
      const resume: FetchLike = async (url, init) => {
        resumable = false;
        const response = await this.#fetch(this.#agent)(url, init).catch(() => Response.error());
        if (response.ok) return watchBody(response, onEnd);
        if (!response.headers.has("location")) lost();
        return response;
      };
      const transport = this.#transport({
        sessionId: this.#main.sessionId,
        reconnectionOptions: RESUME_ONCE,
        fetch: (url, init) => (init?.method === "POST" ? post : resume)(url, init),
      });
      const { onmessage } = transport;
      transport.onmessage = (message) => {
        if ("method" in message && "id" in message) delivery.requests.add(message.id);
        onmessage?.(message);
      };
      if (this.#main.protocolVersion) transport.setProtocolVersion(this.#main.protocolVersion);
      delivery.finished.addEventListener("abort", () => resolve(transport.close()));
      delivery.arrival = "none";
      const onresumptiontoken = (): void => {
        resumable = true;
      };
      transport
        .start()
        .then(() => transport.send(request, { onresumptiontoken, headers }))
        .catch(reject);
    });
  }

  /** Records what a failure status proves, and returns a response that the SDK reads accordingly. */
  async #classifyFailure(request: JSONRPCMessage, response: Response, delivery: CallDelivery): Promise<Response> {
    const { status, headers } = response;
    const body = await response.text().catch(() => "");
    const answer = countValues(body) > MAX_MESSAGE_VALUES ? undefined : parseJson(body);
    if (SESSION_EXPIRED_STATUSES.includes(status) && (await this.#isSessionExpired())) delivery.arrival = "stale";
    else if (isJSONRPCErrorResponse(answer) && "id" in request && answer.id === request.id)
      return Response.json(answer);
    else if (UNREAD_STATUSES.includes(status)) delivery.arrival = "none";
    return new Response(body || null, { status, headers });
  }

  /** A call is sent again only if the session refuses a ping too: the status alone could be the tool's own. */
  async #isSessionExpired(): Promise<boolean> {
    if (this.#main.sessionId === undefined) return false;
    try {
      await this.#main.send({ jsonrpc: "2.0", id: `probe-${crypto.randomUUID()}`, method: "ping" });
      return false;
    } catch (error) {
      return isSessionExpiredError(error);
    }
  }

  async #stop(): Promise<void> {
    if (!this.#keepsSession) await waitAtMost(this.#timing.stopMs, this.#main.terminateSession());
    await this.#main.close();
    this.onclose?.();
    await this.#agent.destroy();
  }
}

/** Whether a request failed because the server no longer knows its session. */
export function isSessionExpiredError(error: unknown): boolean {
  return error instanceof SdkHttpError && SESSION_EXPIRED_STATUSES.includes(error.status);
}
