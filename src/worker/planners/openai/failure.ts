import { z } from "zod";
import { isJsonObject } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { detectQuirk, type ServerQuirk } from "./quirks.ts";

/** Why a request gave no reply. Every `reason` is written for the requester. */
export type ModelFailure =
  | { type: "passing"; reason: string; remedy: string; retryAfterMs?: number | undefined; timedOut?: boolean }
  | { type: "fatal"; reason: string }
  | { type: "refused"; reason: string }
  | { type: "too_long" }
  | { type: "reasoning_refused"; reason: string }
  | { type: "quirk"; quirk: ServerQuirk; reason: string };

export interface HttpErrorResponse {
  status: number;
  headers: Headers;
  /** Parsed if it was JSON, else the text. */
  body: unknown;
}

const label = z.union([z.string(), z.number()]).transform(String).catch("");
const detail = z.object({ message: z.string(), code: label, type: label });
const sentence = z.string().transform((message) => ({ message, code: "", type: "" }));
const wrapped = z.object({ error: z.union([detail, sentence]) }).transform((body) => body.error);
/** OpenAI's form, Gemini's list of them, vLLM's bare one, FastAPI's, and a proxy's plain text. */
const errorBody = z.union([
  wrapped,
  z.tuple([wrapped]).transform(([first]) => first),
  detail,
  z.object({ detail: sentence }).transform((body) => body.detail),
  sentence,
]);

const TOO_LONG =
  /context[ _](length|size|window)|maximum (model|prompt) length|prompt is too long|request too large|input token count/i;
const UNKNOWN_MODEL = /model.{0,200}(not found|does not exist)|(unknown|invalid|no such) model|not a valid model/i;
const NEEDS_RESPONSES = /v1\/responses|Responses API/i;
const BAD_REASONING = /encrypted.content|of type 'reasoning'|item with id 'rs_/i;
export const CHECK_URL = "Check OPENAI_BASE_URL, which usually ends in /v1.";

export function transientFailure(
  reason: string,
  remedy = "Try again later.",
): Extract<ModelFailure, { type: "passing" }> {
  return { type: "passing", reason, remedy };
}

/** The status of an error that a gateway sent inside a 200, if the body is one. */
export function findWrappedErrorStatus(body: unknown): number | undefined {
  const error = isJsonObject(body) && "error" in body ? wrapped.safeParse(body).data : undefined;
  if (!error) return undefined;
  return /^[45]\d\d$/.test(error.code) ? Number(error.code) : 502;
}

export function classifyHttpError(
  { status, headers, body }: HttpErrorResponse,
  server: { apiKey: string; model: string; api: "responses" | "chat" },
): ModelFailure {
  const { message = "", code = "", type = "" } = errorBody.safeParse(body).data ?? {};
  const words = /^\s*</.test(message) ? "" : oneLine(withoutKey(message, server.apiKey), 300);
  const said = words ? ` (HTTP ${status}: ${words})` : ` (HTTP ${status})`;
  const fatal = (reason: string): ModelFailure => ({ type: "fatal", reason });

  // The server's words are left out here: they quote the key.
  if (status === 401 || code === "invalid_api_key") {
    return fatal(`The model server did not accept the API key (HTTP ${status}). Check OPENAI_API_KEY.`);
  }
  if (status === 402 || code === "insufficient_quota" || type === "insufficient_quota") {
    return fatal("The model account's quota or credit is used up. Add credit, or change OPENAI_API_KEY.");
  }
  if (code === "model_not_found" || (status < 500 && UNKNOWN_MODEL.test(message))) {
    return fatal(`The model server has no model "${server.model}" for this key. Set OPENAI_MODEL to one that it has.`);
  }
  if (status === 403) return fatal(`The model server denied access${said}. Check what OPENAI_API_KEY may use.`);
  if (status === 413 || code === "context_length_exceeded" || TOO_LONG.test(message)) return { type: "too_long" };
  if (["content_filter", "content_policy_violation", "invalid_prompt", "bio_policy"].includes(code)) {
    return { type: "refused", reason: `The provider's content filter refused the request${said}.` };
  }
  if (status === 408 || status === 409 || status === 429 || status >= 500) {
    const what = status === 429 ? "is limiting the rate of requests" : "failed";
    return { ...transientFailure(`The model server ${what}${said}.`), retryAfterMs: retryAfterMs(headers) };
  }
  const reason = `The model server refused the request${said}. Check that OPENAI_MODEL can call tools.`;
  const quirk = detectQuirk(message);
  if (quirk) return { type: "quirk", quirk, reason };
  if (server.api === "chat" && NEEDS_RESPONSES.test(message)) {
    return fatal(`The model needs the Responses API${said}. Set OPENAI_API to responses.`);
  }
  if (server.api === "responses" && BAD_REASONING.test(`${code} ${message}`))
    return { type: "reasoning_refused", reason };
  if (status >= 400 && status !== 404 && status !== 405) return fatal(reason);
  return server.api === "chat"
    ? fatal(`The model server has no Chat Completions API at that address${said}. ${CHECK_URL}`)
    : fatal(`The model server has no Responses API at that address${said}. Set OPENAI_API to chat. ${CHECK_URL}`);
}

function retryAfterMs(headers: Headers): number | undefined {
  const after = headers.get("retry-after") || "none";
  const forms = [Number(headers.get("retry-after-ms") || "none"), Number(after) * 1000, Date.parse(after) - Date.now()];
  const ms = forms.find(Number.isFinite);
  return ms === undefined ? undefined : Math.max(0, ms);
}

/**
 * Servers quote an API key in full, shortened, or masked but for its ends. Any word that could be one of those is
 * replaced.
 */
function withoutKey(text: string, key: string): string {
  const pieces = Array.from({ length: Math.max(0, key.length - 7) }, (_, at) => key.slice(at, at + 8));
  if (key.length >= 16) pieces.push(key.slice(-4));
  else if (key.length >= 4) pieces.push(key);
  return text.replace(/\S+/g, (word) =>
    /\bsk-|\*{3}/.test(word) || pieces.some((piece) => word.includes(piece)) ? "[key]" : word,
  );
}
