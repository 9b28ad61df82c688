import { createHash } from "node:crypto";
import { isJsonObject, type JsonObject } from "../../shared/base/json.ts";

/** The same for the same call, in whatever order its arguments are written. */
export function fingerprintCall(tool: string, args: JsonObject): string {
  const sorted = (_key: string, value: unknown): unknown =>
    isJsonObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return createHash("sha256")
    .update(JSON.stringify([tool, args], sorted))
    .digest("base64url");
}
