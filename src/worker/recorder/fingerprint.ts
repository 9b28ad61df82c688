import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { canonicalNumber, ExactNumber, readNumber } from "../../shared/base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject, writeJson } from "../../shared/base/json.ts";

/** Arguments can be megabytes, and the gate compares one call with several others. */
const remembered = new WeakMap<JsonObject, { tool: string; fingerprint: string }>();

/** The same for the same call, in whatever order its arguments are written. */
export function fingerprintCall(tool: string, args: JsonObject): string {
  const last = remembered.get(args);
  if (last?.tool === tool) return last.fingerprint;
  const fingerprint = createHash("sha256")
    .update(writeJson([tool, normalise(args)]))
    .digest("base64url");
  remembered.set(args, { tool, fingerprint });
  return fingerprint;
}

export function isSameCall(tool: string, a: JsonObject, b: JsonObject): boolean {
  return isDeepStrictEqual(a, b) || fingerprintCall(tool, a) === fingerprintCall(tool, b);
}

/** Traces hold fingerprints, so this cannot become `canonicalJson`, which orders keys such as "10" and "9" otherwise. */
function normalise(value: Json): Json {
  if (value instanceof ExactNumber) return readNumber(canonicalNumber(value));
  if (Array.isArray(value)) return value.map(normalise);
  if (!isJsonObject(value)) return value;
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, item]) => [key, normalise(item)]));
}
