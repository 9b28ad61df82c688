import { createScanner } from "jsonc-parser";
import { parseJson } from "../json.ts";
import type { Fields } from "./fields.ts";
import { REDACTED, type Span } from "./marks.ts";

/** Whether `text` is a JSON object or array. */
export function isJsonText(text: string): boolean {
  return /^\s*[[{]/.test(text) && parseJson(text) !== undefined;
}

/**
 * What to hide in a JSON document, so that it stays one and keeps its layout. `inner` says what to hide in one string
 * or number, given the key that it is the value of.
 */
export function jsonSpans(text: string, fields: Fields, inner: (text: string, key?: string) => Span[]): Span[] {
  const scanner = createScanner(text, true);
  const next = (): string => {
    scanner.scan();
    return text.charAt(scanner.getTokenOffset());
  };
  const spans: Span[] = [];
  let lastString = "";
  let key: string | undefined;
  for (let first = next(); first !== ""; first = next()) {
    const start = scanner.getTokenOffset();
    const value = scanner.getTokenValue();
    if (key !== undefined && fields.has(key)) {
      let depth = "[{".includes(first) ? 1 : 0;
      while (depth > 0) {
        const token = next();
        depth += "[{".includes(token) ? 1 : "]}".includes(token) ? -1 : 0;
      }
      const end = scanner.getPosition();
      if (first !== '"') spans.push({ start, end, cause: "field", bare: true });
      else if (value !== REDACTED) spans.push({ start: start + 1, end: end - 1, cause: "field" });
    } else if (first === '"') {
      lastString = value;
      const isKey = /^\s*:/.test(text.slice(scanner.getPosition(), scanner.getPosition() + 20));
      const offsetOf = offsets(text, start + 1);
      for (const span of isKey && fields.has(value) ? [] : inner(value, key)) {
        spans.push({ start: offsetOf(span.start), end: offsetOf(span.end), cause: span.cause });
      }
    } else if (/[\d-]/.test(first) && inner(value).length > 0) {
      spans.push({ start, end: scanner.getPosition(), cause: "value", bare: true });
    }
    key = first === ":" ? lastString : undefined;
  }
  return spans;
}

/** From places in a string's value, asked for in order, to places in the JSON that spells it from `start` on. */
function offsets(json: string, start: number): (place: number) => number {
  let offset = start;
  let reached = 0;
  return (place) => {
    for (; reached < place; reached++) offset += json[offset] !== "\\" ? 1 : json[offset + 1] === "u" ? 6 : 2;
    return offset;
  };
}
