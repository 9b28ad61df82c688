import type { z } from "zod";
import { parseJson, writeJson } from "../../shared/base/json.ts";
import { clip } from "../../shared/base/text/clip.ts";
import { decodeText } from "../../shared/base/text/decode.ts";
import { findUnusableValue } from "../../shared/rules/calls/parse-arguments.ts";
import { HttpProblem } from "./problem.ts";

export const MAX_BODY_BYTES = 1024 * 1024;
const MAX_ERRORS = 20;

/** A request's JSON, checked against `schema`. No body at all reads as an empty object. */
export async function readJsonBody<T>(request: Request, schema: z.ZodType<T>): Promise<T> {
  const decoded = decodeText(await readBodyBytes(request));
  const json = decoded && decoded.encoding !== "windows-1252" ? parseJson(decoded.text.trim() || "{}") : undefined;
  if (json === undefined)
    throw new HttpProblem(400, "invalid_request", "The body is not valid JSON. Send one JSON object, in UTF-8.");
  const unusable = findUnusableValue(json);
  if (unusable) throw new HttpProblem(400, "invalid_request", unusable);
  return validateInput(schema, json);
}

/** As `Response.json`, with every number exact. */
export function jsonResponse(body: unknown, status = 200): Response {
  return new Response(writeJson(body), {
    status,
    headers: { "content-type": "application/json", "cache-control": "no-store" },
  });
}

export function validateInput<T>(schema: z.ZodType<T>, value: unknown): T {
  const parsed = schema.safeParse(value, { error: (issue) => (issue.input === undefined ? "is required" : undefined) });
  if (parsed.success) return parsed.data;
  const issues = parsed.error.issues
    .slice(0, MAX_ERRORS)
    .map(({ path, message }) => ({ path, message: clip(message, 300) }));
  const detail = issues.map(({ path, message }) => [path.join("."), message].filter(Boolean).join(": ")).join("; ");
  const errors = issues.map(({ path, message }) => ({ pointer: ["#", ...path].join("/"), detail: message }));
  throw new HttpProblem(400, "invalid_request", `The request does not fit. ${detail}.`, { errors });
}

async function readBodyBytes({ body, headers }: Request): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    // What is only somewhat too large is read to its end, or the sender would see a broken connection and no reason.
    if (size > 16 * MAX_BODY_BYTES) break;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size <= MAX_BODY_BYTES) return Buffer.concat(chunks);
  const detail = `The body has ${headers.get("content-length") ?? "too many"} bytes, and the limit is ${MAX_BODY_BYTES}. Send a reference to large content, or its digest.`;
  throw new HttpProblem(413, "too_large", detail, { headers: { connection: "close" } });
}
