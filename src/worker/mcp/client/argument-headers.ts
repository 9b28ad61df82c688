import { isJsonObject, type Json, MAX_DEPTH } from "../../../shared/base/json.ts";

const HEADER_NAME = /^[!#$%&'*+\-.^_`|~0-9A-Za-z]+$/;
const PLAIN_VALUE = /^(?!=\?base64\?.*\?=$)[!-~](?:[\t -~]*[!-~])?$/;

/**
 * The headers that repeat the arguments which a tool's schema marks with `x-mcp-header`. A server of revision 2026-07-28
 * refuses a call without them. The SDK adds them only in `callTool`, which may send a call twice.
 */
export function buildArgumentHeaders(schema: Json | undefined, value: Json | undefined): Record<string, string> {
  return Object.fromEntries(listHeaders(schema, value, 0));
}

function listHeaders(schema: Json | undefined, value: Json | undefined, depth: number): [string, string][] {
  if (!isJsonObject(schema) || value === undefined || value === null || depth > MAX_DEPTH) return [];
  const { properties, "x-mcp-header": name } = schema;
  if (isJsonObject(value) && isJsonObject(properties))
    return Object.entries(value).flatMap(([key, part]) => listHeaders(properties[key], part, depth + 1));
  if (typeof name !== "string" || !HEADER_NAME.test(name) || isJsonObject(value) || Array.isArray(value)) return [];
  const text = String(value);
  return [[`Mcp-Param-${name}`, PLAIN_VALUE.test(text) ? text : `=?base64?${Buffer.from(text).toString("base64")}?=`]];
}
