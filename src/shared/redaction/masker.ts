import type { Preview, PreviewPart } from "../calls/preview.ts";
import { isJsonObject, type Json, type JsonObject } from "../json.ts";
import { Fields } from "./fields.ts";
import { REDACTED, type Span, withMarks } from "./marks.ts";
import { createScanner } from "./scanner.ts";

export interface MaskerOptions {
  /** Keys and columns whose values are hidden. */
  fields: string[];
  /** From `hiddenValues`: hidden wherever they appear. */
  values: string[];
  /** Whether well-known kinds of token are masked too. Default: true. */
  shapes?: boolean;
}

/** A number can become a mark, but an object stays an object. */
type Masked<T extends Json> = T extends string
  ? string
  : T extends Json[]
    ? Json[]
    : T extends JsonObject
      ? JsonObject
      : Json;

/** Masking what is already masked changes nothing. */
export interface Masker {
  text(text: string): string;
  json<T extends Json>(value: T): Masked<T>;
  preview(preview: Preview): Preview;
  /** Whether the value under `key` is hidden. */
  redacts(key: string): boolean;
  /** What `text` hides in a string, or `json` in the string under `key`. */
  spans(text: string, key?: string): Span[];
  /** The object's keys as `json` shows them, each with the true key. */
  keys(object: JsonObject): Map<string, string>;
}

export function createMasker({ fields: fieldNames, values, shapes = true }: MaskerOptions): Masker {
  const fields = new Fields(fieldNames);
  const scan = createScanner(fields, values, shapes);
  const text = (value: string): string => withMarks(value, scan(value));
  const name = (key: string): string => (fields.has(key) ? key : text(key));

  function json(value: Json, key?: string): Json {
    if (key !== undefined && fields.has(key)) return REDACTED;
    if (typeof value === "string") return withMarks(value, scan(value, { key }));
    if (typeof value === "number") return scan(String(value)).length > 0 ? REDACTED : value;
    if (Array.isArray(value)) return value.map((item) => json(item));
    if (!isJsonObject(value)) return value;
    // `fromEntries` defines properties, so a key called __proto__ stays a key.
    return Object.fromEntries([...keys(value)].map(([shown, own]) => [shown, json(value[own] ?? null, own)]));
  }

  function keys(object: JsonObject): Map<string, string> {
    const shownKeys = new Map<string, string>();
    let clashes = 1;
    for (const key of Object.keys(object)) {
      const masked = name(key);
      let shown = masked;
      // Two keys with the same mark must both stay in sight.
      while (shown !== key && (shownKeys.has(shown) || Object.hasOwn(object, shown)))
        shown = `${masked} (${++clashes})`;
      shownKeys.set(shown, key);
    }
    return shownKeys;
  }

  function part(shown: PreviewPart): PreviewPart {
    const label = text(shown.label);
    if (shown.type !== "rows")
      return { ...shown, label, text: withMarks(shown.text, scan(shown.text, { file: shown.type })) };
    const rows = shown.rows.map((row) => row.map((cell, column) => json(cell, shown.columns[column])));
    return { ...shown, label, columns: shown.columns.map(name), rows };
  }

  function preview({ summary, facts, parts, digest }: Preview): Preview {
    return {
      summary: text(summary),
      facts: facts.map(({ label, value }) => ({
        label: name(label),
        value: fields.has(label) ? REDACTED : typeof value === "string" ? text(value) : value,
      })),
      parts: parts.map(part),
      digest,
    };
  }

  return {
    text,
    json: <T extends Json>(value: T) => json(value) as Masked<T>,
    preview,
    redacts: (key) => fields.has(key),
    spans: (value, key) => scan(value, { key }),
    keys,
  };
}
