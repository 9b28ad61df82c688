import OpenAI, { APIConnectionTimeoutError, APIError } from "openai";
import type { ChatCompletionCreateParamsNonStreaming as ChatRequest } from "openai/resources/chat/completions";
import type { ResponseCreateParamsNonStreaming as ResponsesRequest } from "openai/resources/responses/responses";
import prettyMs from "pretty-ms";
import { ConfigError, errorCode } from "../../../shared/base/errors.ts";
import { parseJson, writeJson } from "../../../shared/base/json.ts";
import { createProxyFetch } from "../../../shared/base/proxy.ts";
import type { Usage } from "../../../shared/rules/runs/message.ts";
import {
  CHECK_URL,
  classifyHttpError,
  findWrappedErrorStatus,
  type HttpErrorResponse,
  type ModelFailure,
  transientFailure,
} from "./failure.ts";
import { readWithinLimits } from "./limits.ts";
import { type ModelReply, readCompletion, readUsage } from "./reply.ts";
import { readResponse } from "./responses.ts";

export type ModelRequest = ChatRequest | ResponsesRequest;

export interface ModelServerSettings {
  api: "responses" | "chat";
  apiKey: string;
  baseUrl: string;
  model: string;
  timeoutMs: number;
}

/** One attempt. Throws only the reason of an aborted `signal`. */
export type SendRequest = (
  request: ModelRequest,
  signal: AbortSignal,
) => Promise<(ModelReply | ModelFailure) & { usage: Usage }>;

class HttpStatusError extends APIError {
  readonly rejection: HttpErrorResponse;

  constructor(rejection: HttpErrorResponse) {
    super(rejection.status, undefined, undefined, rejection.headers);
    this.rejection = rejection;
  }
}

class ModelClient extends OpenAI {
  constructor({ apiKey, baseUrl, timeoutMs }: ModelServerSettings) {
    const url = new URL(baseUrl);
    // Each option that the SDK would otherwise take from the environment is given.
    super({
      apiKey: apiKey || "none",
      baseURL: url.origin + url.pathname.replace(/(\/chat\/completions|\/responses)?\/*$/, ""),
      defaultQuery: Object.fromEntries(url.searchParams),
      adminAPIKey: null,
      organization: null,
      project: null,
      webhookSecret: null,
      logLevel: "off",
      timeout: Math.ceil(timeoutMs),
      // The SDK's own retries repeat an exhausted quota, and sleep through an abort.
      maxRetries: 0,
      fetch: createProxyFetch(),
      fetchOptions: { redirect: "manual" },
    });
    // No option turns OPENAI_CUSTOM_HEADERS off.
    this._options.defaultHeaders = undefined;
  }

  /** The SDK keeps only a body's `error` field, which not every server has. */
  protected override makeStatusError(
    status: number,
    json: object,
    text: string | undefined,
    headers: Headers,
  ): APIError {
    return new HttpStatusError({ status, headers, body: json ?? text });
  }
}

export function createModelClient(server: ModelServerSettings): SendRequest {
  checkSettings(server);
  const client = new ModelClient(server);

  return async (request, signal) => {
    signal.throwIfAborted();
    // The SDK's time-out ends with the headers. This one covers the body too.
    const attempt = new AbortController();
    const stop = (): void => attempt.abort();
    const timer = setTimeout(stop, server.timeoutMs);
    signal.addEventListener("abort", stop);
    try {
      const path = server.api === "chat" ? "/chat/completions" : "/responses";
      const sent = { body: writeJson(request), headers: { "content-type": "application/json" } };
      const response = await client.post(path, { ...sent, signal: attempt.signal }).asResponse();
      const text = await readWithinLimits(response);
      if (typeof text !== "string") return { ...text, usage: readUsage(undefined) };
      const body = parseJson(text);
      return { ...readBody(body, text, response.headers, server), usage: readUsage(body) };
    } catch (error) {
      signal.throwIfAborted();
      return { ...classifyRequestError(error, attempt.signal.aborted, server), usage: readUsage(undefined) };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", stop);
    }
  };
}

function readBody(
  body: unknown,
  text: string,
  headers: Headers,
  server: ModelServerSettings,
): ModelReply | ModelFailure {
  if (/^\s*</.test(text)) {
    return { type: "fatal", reason: `The model server answered with a web page, not a reply. ${CHECK_URL}` };
  }
  const status = findWrappedErrorStatus(body);
  if (status) return classifyHttpError({ status, headers, body }, server);
  return server.api === "chat" ? readCompletion(body) : readResponse(body);
}

function classifyRequestError(error: unknown, timedOut: boolean, server: ModelServerSettings): ModelFailure {
  if (error instanceof HttpStatusError) return classifyHttpError(error.rejection, server);
  if (timedOut || error instanceof APIConnectionTimeoutError) {
    const limit = timedOut ? `within ${prettyMs(server.timeoutMs, { verbose: true })}` : "in time";
    const remedy = "Try again later, or raise HOLDPOINT_MODEL_TIMEOUT.";
    return { ...transientFailure(`The model server did not answer ${limit}.`, remedy), timedOut: true };
  }
  // Only the code is quoted: the messages of these errors hold addresses and headers.
  const code = deepestCode(error);
  return transientFailure(
    `The connection to the model server failed${code ? ` (${code})` : ""}.`,
    /proxy/i.test(code ?? "")
      ? "Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY."
      : "Check OPENAI_BASE_URL, and that the server is up.",
  );
}

function deepestCode(error: unknown): string | undefined {
  return error instanceof Error ? (deepestCode(error.cause) ?? errorCode(error)) : undefined;
}

function checkSettings({ apiKey, baseUrl }: ModelServerSettings): void {
  const faults: string[] = [];
  const url = URL.canParse(baseUrl) ? new URL(baseUrl) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    faults.push("OPENAI_BASE_URL must be an http or https address, such as http://localhost:11434/v1.");
  } else if (url.username || url.password) {
    faults.push("OPENAI_BASE_URL must not hold a user name or password. Put the key in OPENAI_API_KEY.");
  }
  if (!/^[ -~]*$/.test(apiKey)) {
    faults.push("OPENAI_API_KEY holds a line break or a character that no key has. Copy it again.");
  }
  if (faults.length > 0) throw new ConfigError(faults);
}
