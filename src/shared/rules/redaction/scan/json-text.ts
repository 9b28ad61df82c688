import { createScanner } from "jsonc-parser";
import { parseJson } from "../../../base/json.ts";
import type { FieldNames } from "./field-names.ts";
import { formatMark, type HiddenSpan, REDACTED } from "./marks.ts";
import { findValueName } from "./secret-names.ts";

/** Whether `text` is a JSON object or array. */
export function isJsonText(text: string): boolean {
  return /^\s*[[{]/.test(text) && parseJson(text) !== undefined;
}

/** What to hide in the parts of a JSON document. */
export interface JsonScanRules {
  fields: FieldNames;
  /** Why a redacted field's value is hidden. Undefined if it is not. */
  causeUnderField(value: string): HiddenSpan["cause"] | undefined;
  /** What to hide in one string or number, given the name that it is the value of. */
  inner(text: string, key?: string): HiddenSpan[];
}

/** What to hide in a JSON document, so that it stays one and keeps its layout. */
export function findJsonSpans(text: string, { fields, causeUnderField, inner }: JsonScanRules): HiddenSpan[] {
  const scanner = createScanner(text, true);
  const next = (): string => {
    scanner.scan();
    return text.charAt(scanner.getTokenOffset());
  };
  const spans: HiddenSpan[] = [];
  let lastString = "";
  let key: string | undefined;
  /** The key of the list that is being read, and the name in the object that is being read. */
  let [listKey, name]: (string | undefined)[] = [];
  /** Nothing is skipped twice: a field's value that is shown after all is read on, whatever fields it holds. */
  let shownUpTo = 0;
  for (let first = next(); first !== ""; first = next()) {
    const start = scanner.getTokenOffset();
    const value = scanner.getTokenValue();
    if (key !== undefined && start >= shownUpTo && fields.has(key)) {
      const afterFirst = scanner.getPosition();
      let depth = "[{".includes(first) ? 1 : 0;
      while (depth > 0) {
        const token = next();
        depth += "[{".includes(token) ? 1 : "]}".includes(token) ? -1 : 0;
      }
      const end = scanner.getPosition();
      const cause = causeUnderField(first === '"' ? value : text.slice(start, end));
      if (cause) {
        if (first !== '"') spans.push({ start, end, cause, bare: true });
        else if (value !== REDACTED && value !== formatMark({ cause }))
          spans.push({ start: start + 1, end: end - 1, cause });
        key = undefined;
        continue;
      }
      shownUpTo = end;
      scanner.setPosition(afterFirst);
    }
    const ownName = key === undefined ? listKey : findValueName({ name: name ?? null }, key);
    if (first === '"') {
      lastString = value;
      const isKey = /^\s*:/.test(text.slice(scanner.getPosition(), scanner.getPosition() + 20));
      const offsetOf = createOffsetMapper(text, start + 1);
      for (const span of isKey && fields.has(value) ? [] : inner(value, ownName)) {
        spans.push({ start: offsetOf(span.start), end: offsetOf(span.end), cause: span.cause });
      }
      if (/^(?:name|key)$/i.test(key ?? "")) name = value;
    } else if (/[\d-]/.test(first)) {
      const [span] = inner(value, ownName);
      if (span) spans.push({ start, end: scanner.getPosition(), cause: span.cause, bare: true });
    } else if ("[]{}".includes(first)) {
      [listKey, name] = [first === "[" ? key : undefined, undefined];
    }
    key = first === ":" ? lastString : undefined;
  }
  return spans;
}

/** From places in a string's value, asked for in order, to places in the JSON that spells it from `start` on. */
function createOffsetMapper(json: string, start: number): (place: number) => number {
  let offset = start;
  let reached = 0;
  return (place) => {
    for (; reached < place; reached++) offset += json[offset] !== "\\" ? 1 : json[offset + 1] === "u" ? 6 : 2;
    return offset;
  };
}
