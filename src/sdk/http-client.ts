import { setTimeout as sleep } from "node:timers/promises";
import { isJsonObject, type JsonObject, parseJson, writeJson } from "../shared/base/json.ts";
import type { Problem } from "../shared/base/wire/api.ts";
import { ApiError, AuthenticationError } from "./errors.ts";

export const DEFAULT_URL = "http://127.0.0.1:3000";

/** How long a failing request is repeated, unless it says otherwise: enough for a restart. */
const RETRY_FOR_MS = 15_000;
export const REPLY_TIMEOUT_MS = 30_000;
const LONGEST_PAUSE_MS = 5_000;
const LONGEST_RETRY_AFTER_MS = 60_000;
/** Beside every status from 500 on, since proxies have many of their own. */
const RETRYABLE_STATUSES = [408, 425, 429];
/** Shorter than the idle limit of most proxies. */
export const POLL_SECONDS = 25;
/** Between polls, since a server that is stopping, or a cache, may answer at once. */
export const MIN_POLL_MS = 250;
/** How long a caller who has given up still waits for its request to be withdrawn. */
export const WITHDRAW_TIMEOUT_MS = 2_000;

export interface HttpRequestOptions {
  /** A request with a body is a POST, and one without is a GET. */
  body?: object;
  idempotencyKey?: string;
  /** How long the server may hold the request on purpose. */
  holdMs?: number;
  /** Temporary failures are retried until this time. */
  retryUntil?: number;
  /** The same, but only for a proxy's own 5xx. A server that cannot be reached at all may be a wrong address. */
  retryProxyUntil?: number;
  signal?: AbortSignal;
  /** How long a request that is under way may go on after `signal` fires. */
  lingerMs?: number;
  /** Whether a successful reply is of the kind that was asked for. */
  fits?(reply: JsonObject): boolean;
}

/** As much of `fetch` as the client uses. */
export type Transport = (
  url: string,
  request: { method: string; headers: Record<string, string>; body?: string; redirect: "manual"; signal: AbortSignal },
) => Promise<Pick<Response, "ok" | "status" | "text"> & { headers: Pick<Headers, "get"> }>;
type TransportReply = Awaited<ReturnType<Transport>>;

export interface HttpClientOptions {
  /** Default: `fetch`. */
  transport?: Transport;
  /** No request is repeated for longer, whatever it asks for. */
  maxRetryMs?: number;
}

type HttpAttempt = { reply: object } | { error: ApiError; retryAfterMs?: number };

/** JSON over HTTP to one server. Whatever is sent through it must be safe to send twice. */
export class HttpClient {
  readonly url: string;
  readonly #options: HttpClientOptions;
  readonly #apiKey: string | undefined;
  /** Once Holdpoint has answered here, an answer from anything else is a passing fault and no wrong address. */
  #hasAnswered = false;

  constructor(url: string, apiKey?: string, options: HttpClientOptions = {}) {
    this.#options = options;
    this.url = parseBaseUrl(url);
    // fetch would refuse such a key too, but its error would quote the key.
    if (apiKey && !/^[!-~]+$/.test(apiKey))
      throw new AuthenticationError("The API key holds a space or a character that no key has. Copy it again.");
    this.#apiKey = apiKey;
  }

  /** As `send`, for a route that takes a key. */
  async sendWithKey<Reply>(path: string, call: HttpRequestOptions): Promise<Reply> {
    if (this.#apiKey) return this.send(path, call);
    throw new AuthenticationError(
      'There is no API key. Make one with "holdpoint keys create <name>", and set HOLDPOINT_API_KEY or pass apiKey.',
    );
  }

  async send<Reply>(path: string, call: HttpRequestOptions = {}): Promise<Reply> {
    if (call.idempotencyKey !== undefined && !/^[!-~]([ -~]*[!-~])?$/.test(call.idempotencyKey))
      throw new TypeError("idempotencyKey must be printable ASCII.");
    let giveUpAt: number | undefined;
    let firstFailedAt: number | undefined;
    for (let failures = 0; ; failures++) {
      call.signal?.throwIfAborted();
      const attempt = await this.#attempt(path, call);
      if ("reply" in attempt) return attempt.reply as Reply;
      call.signal?.throwIfAborted();

      const { error, retryAfterMs = 0 } = attempt;
      firstFailedAt ??= Date.now();
      if (Date.now() + retryAfterMs - firstFailedAt > (this.#options.maxRetryMs ?? Infinity)) throw error;
      giveUpAt ??= Math.max(Date.now() + RETRY_FOR_MS, call.retryUntil ?? 0);
      const { status = 500, code } = error;
      const mayPass =
        status >= 500 || RETRYABLE_STATUSES.includes(status) || (code === "unexpected_reply" && this.#hasAnswered);
      const isTooLong = retryAfterMs > LONGEST_RETRY_AFTER_MS && code === "rate_limited" && !call.retryUntil;
      const isProxyFault = code === "unexpected_reply" && status >= 500;
      const isOver = Date.now() > Math.max(giveUpAt, (isProxyFault && call.retryProxyUntil) || 0);
      // A pause can last for hours, so its caller waits in another way.
      if (!mayPass || code === "paused" || isOver || isTooLong) throw error;
      // With jitter, so that all who waited on a server do not come back at once.
      const pauseMs = Math.min(100 * 2 ** failures, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      // A proxy's Retry-After is a guess, and may outlast the approval.
      const askedMs = Math.min(retryAfterMs, code === "unexpected_reply" ? LONGEST_PAUSE_MS : LONGEST_RETRY_AFTER_MS);
      await sleep(askedMs + pauseMs, undefined, { signal: call.signal }).catch(() => {});
    }
  }

  async #attempt(
    path: string,
    { body, idempotencyKey, holdMs = 0, signal, lingerMs = 0, fits }: HttpRequestOptions,
  ): Promise<HttpAttempt> {
    const stop = new AbortController();
    const stopIn = (ms: number): NodeJS.Timeout => setTimeout(() => stop.abort(new Error("no reply in time")), ms);
    const timers = [stopIn(holdMs + REPLY_TIMEOUT_MS)];
    const linger = (): void => void timers.push(stopIn(lingerMs));
    signal?.addEventListener("abort", linger);

    let response: TransportReply;
    let text: string;
    try {
      response = await (this.#options.transport ?? fetch)(this.url + path, {
        method: body ? "POST" : "GET",
        headers: {
          accept: "application/json",
          ...(this.#apiKey && { authorization: `Bearer ${this.#apiKey}` }),
          ...(body && { "content-type": "application/json" }),
          ...(idempotencyKey && { "idempotency-key": idempotencyKey }),
        },
        body: body && writeJson(body),
        redirect: "manual",
        signal: stop.signal,
      });
      text = await response.text();
    } catch (error) {
      const message = `Holdpoint cannot be reached at ${this.url} (${describeCause(error)}). Check that it runs, and HOLDPOINT_URL.`;
      return { error: new ApiError(message, "unreachable") };
    } finally {
      timers.forEach(clearTimeout);
      signal?.removeEventListener("abort", linger);
    }
    return this.#read(response, text, fits);
  }

  #read({ ok, status, headers }: TransportReply, text: string, fits: HttpRequestOptions["fits"]): HttpAttempt {
    const json = parseJson(text);
    if (ok && isJsonObject(json) && (fits?.(json) ?? true)) {
      this.#hasAnswered = true;
      return { reply: json };
    }
    const retryAfterMs = Number(headers.get("retry-after")) * 1000 || 0;
    const { code, detail, errors } = (isJsonObject(json) ? json : {}) as Partial<Problem>;
    if (typeof code !== "string" || typeof detail !== "string" || !Array.isArray(errors ?? [])) {
      const message = `${this.url} answered with HTTP ${status}, and not as Holdpoint does. Check HOLDPOINT_URL, and any proxy on the way.`;
      return { error: new ApiError(message, "unexpected_reply", status), retryAfterMs };
    }

    const faults = (errors ?? []).filter((fault) => !detail.includes(fault.detail));
    const said = [detail, ...faults.map((fault) => `${fault.pointer}: ${fault.detail}`)].join("\n");
    const message = this.#apiKey ? said.replaceAll(this.#apiKey, "[key]") : said;
    if (status === 401 || status === 403) throw new AuthenticationError(message);
    return { error: new ApiError(message, code, status), retryAfterMs };
  }
}

function parseBaseUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw new TypeError(
      "Holdpoint's address (url, or HOLDPOINT_URL) must be like https://holdpoint.example.com, with no password or query.",
    );
  }
  return url.origin + url.pathname.replace(/(\/api\/v1)?\/*$/, "");
}

function describeCause(error: unknown): string {
  const { cause = error } = error as Error;
  const { code, message } = cause as NodeJS.ErrnoException;
  return typeof code === "string" ? code : message;
}
