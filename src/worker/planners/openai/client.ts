import OpenAI, { APIConnectionTimeoutError, APIError } from "openai";
import type { ChatCompletionCreateParamsNonStreaming as ChatRequest } from "openai/resources/chat/completions";
import prettyMs from "pretty-ms";
import { ConfigError, errorCode } from "../../../shared/base/errors.ts";
import { parseJson } from "../../../shared/base/json.ts";
import type { Usage } from "../../../shared/rules/runs/message.ts";
import { CHECK_URL, type Failure, failureOf, passing, type Rejection, statusWithin } from "./failure.ts";
import { readWithinLimits } from "./limits.ts";
import { type Reply, readReply, usageOf } from "./reply.ts";

export interface Server {
  apiKey: string;
  baseUrl: string;
  model: string;
  timeoutMs: number;
}

/** One attempt. Throws only the reason of an aborted `signal`. */
export type Send = (request: ChatRequest, signal: AbortSignal) => Promise<(Reply | Failure) & { usage: Usage }>;

class Rejected extends APIError {
  readonly rejection: Rejection;

  constructor(rejection: Rejection) {
    super(rejection.status, undefined, undefined, rejection.headers);
    this.rejection = rejection;
  }
}

class Client extends OpenAI {
  constructor({ apiKey, baseUrl, timeoutMs }: Server) {
    const url = new URL(baseUrl);
    // Each option that the SDK would otherwise take from the environment is given.
    super({
      apiKey: apiKey || "none",
      baseURL: url.origin + url.pathname.replace(/(\/chat\/completions)?\/*$/, ""),
      defaultQuery: Object.fromEntries(url.searchParams),
      adminAPIKey: null,
      organization: null,
      project: null,
      webhookSecret: null,
      logLevel: "off",
      timeout: Math.ceil(timeoutMs),
      // The SDK's own retries repeat an exhausted quota, and sleep through an abort.
      maxRetries: 0,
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
    return new Rejected({ status, headers, body: json ?? text });
  }
}

export function createClient(server: Server): Send {
  check(server);
  const client = new Client(server);

  return async (request, signal) => {
    signal.throwIfAborted();
    // The SDK's time-out ends with the headers. This one covers the body too.
    const attempt = new AbortController();
    const stop = (): void => attempt.abort();
    const timer = setTimeout(stop, server.timeoutMs);
    signal.addEventListener("abort", stop);
    try {
      const response = await client.chat.completions.create(request, { signal: attempt.signal }).asResponse();
      const text = await readWithinLimits(response);
      if (typeof text !== "string") return { ...text, usage: usageOf(undefined) };
      const body = parseJson(text);
      return { ...readBody(body, text, response.headers, server), usage: usageOf(body) };
    } catch (error) {
      signal.throwIfAborted();
      return { ...explain(error, attempt.signal.aborted, server), usage: usageOf(undefined) };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", stop);
    }
  };
}

function readBody(body: unknown, text: string, headers: Headers, server: Server): Reply | Failure {
  if (/^\s*</.test(text)) {
    return { type: "fatal", reason: `The model server answered with a web page, not a reply. ${CHECK_URL}` };
  }
  const status = statusWithin(body);
  return status ? failureOf({ status, headers, body }, server) : readReply(body);
}

function explain(error: unknown, timedOut: boolean, server: Server): Failure {
  if (error instanceof Rejected) return failureOf(error.rejection, server);
  if (timedOut || error instanceof APIConnectionTimeoutError) {
    const limit = timedOut ? `within ${prettyMs(server.timeoutMs, { verbose: true })}` : "in time";
    const remedy = "Try again later, or raise HOLDPOINT_MODEL_TIMEOUT.";
    return { ...passing(`The model server did not answer ${limit}.`, remedy), timedOut: true };
  }
  // Only the code is quoted: the messages of these errors hold addresses and headers.
  const code = deepestCode(error);
  return passing(
    `The connection to the model server failed${code ? ` (${code})` : ""}.`,
    "Check OPENAI_BASE_URL, and that the server is up.",
  );
}

function deepestCode(error: unknown): string | undefined {
  return error instanceof Error ? (deepestCode(error.cause) ?? errorCode(error)) : undefined;
}

function check({ apiKey, baseUrl }: Server): void {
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
