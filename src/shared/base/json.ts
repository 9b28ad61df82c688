export type Json = string | number | boolean | null | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** How deep a call's arguments, or a request's body, may be nested. */
export const MAX_DEPTH = 64;
/** How many keys and values they may hold. Each is masked, judged and shown while the process does nothing else. */
export const MAX_VALUES = 250_000;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value that `text` spells, or undefined if it is not JSON. */
export function parseJson(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}

/** JSON that is safe to print: what could steer a terminal or reorder a line is written as an escape. */
export function printJson(value: unknown, indent?: number): string {
  const spell = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, indent).replace(
    /[\u007f-\u009f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g,
    spell,
  );
}
