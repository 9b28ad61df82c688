import { canonicalNumber, ExactNumber } from "../exact-number.ts";
import { loadCrypto } from "./load-crypto.ts";

/**
 * JSON in the one spelling of RFC 8785, except that a number which a double would change keeps its value. Properties that
 * are undefined are left out, as `JSON.stringify` does.
 */
export function canonicalJson(value: unknown): string {
  if (value instanceof ExactNumber) return canonicalNumber(value);
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(",")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${entries.map(([key, inner]) => `${JSON.stringify(key)}:${canonicalJson(inner)}`).join(",")}}`;
}

export function sha256(text: string): string {
  return loadCrypto().createHash("sha256").update(text).digest("hex");
}

/** Commits to a value without giving it away: whoever lacks the salt cannot test a guess against the digest. */
export function saltedDigest(salt: string, value: unknown): string {
  return loadCrypto().createHmac("sha256", salt).update(canonicalJson(value)).digest("hex");
}
