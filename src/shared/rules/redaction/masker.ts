import { isJsonObject, type Json, type JsonObject } from "../../base/json.ts";
import type { Preview, PreviewPart } from "../calls/preview.ts";
import { FieldNames } from "./scan/field-names.ts";
import { KnownValues } from "./scan/known-values.ts";
import { formatMark, type HiddenSpan, replaceWithMarks } from "./scan/marks.ts";
import { createScanner, type SoughtValues } from "./scan/scanner.ts";
import { findValueName, SECRET_NAMES } from "./scan/secret-names.ts";

export interface MaskerOptions {
  /** Keys and columns whose values are redacted. */
  fields: string[];
  /** From `collectRedactedValues`: redacted wherever they appear. */
  values: string[] | KnownValues;
  /**
   * Whether secrets are masked. With false they are shown, and only what the policy redacts is hidden. Default: true.
   */
  shapes?: boolean;
  /** Whether values under the usual names for secrets are masked. Default: true. */
  secretNames?: boolean;
  /** More values to hide wherever they appear, each set for its own cause. */
  masked?: SoughtValues[];
  /** Whether a value that follows a redacted field's name in text is redacted, or only masked. Default: always. */
  staysRedacted?(value: string): boolean;
  /** Called for each mark that the masker writes, and never for text that only looks like one. */
  onMark?(mark: string): void;
}

/** A number can become a mark, but an object stays an object. */
type Masked<T extends Json> = T extends string
  ? string
  : T extends Json[]
    ? Json[]
    : T extends JsonObject
      ? JsonObject
      : Json;

/** Replaces redacted values and secrets with marks. Masking what is already masked changes nothing. */
export interface Masker {
  text(text: string): string;
  /** `key` is the key that `value` is under, if it is under one. */
  json<T extends Json>(value: T, key?: string): Masked<T>;
  preview(preview: Preview): Preview;
  /** The key by which the value under `key` is judged: in `{ name: "DB_PASSWORD", value: … }`, the name beside it. */
  nameOf(object: JsonObject, key: string): string;
  /** Whether the value under `key` is hidden. */
  redacts(key: string): boolean;
  /** What `text` hides in a string, or `json` in the string under `key`. */
  spans(text: string, key?: string): HiddenSpan[];
  /** The object's keys as `json` shows them, each with the true key. */
  keys(object: JsonObject): Map<string, string>;
}

export function createMasker(options: MaskerOptions): Masker {
  const { values, shapes = true, masked = [], staysRedacted, onMark } = options;
  const fields = new FieldNames(options.fields);
  const known = Array.isArray(values) ? new KnownValues(values) : values;
  const secretNames = shapes && options.secretNames !== false;
  const scan = createScanner({
    fields,
    causeUnderField: (value) => ((staysRedacted?.(value) ?? true) ? "field" : shapes ? "redacted value" : undefined),
    sought: [{ values: known, cause: "value" }, ...masked.filter(({ cause }) => shapes || cause === "value")],
    shapes,
    secretNames,
  });
  const mark = (span: Pick<HiddenSpan, "cause">): string => {
    onMark?.(formatMark(span));
    return formatMark(span);
  };
  const text = (value: string, setting?: Parameters<typeof scan>[1]): string => {
    const spans = scan(value, setting);
    for (const span of spans) mark(span);
    return replaceWithMarks(value, spans);
  };
  const name = (key: string): string => (fields.has(key) ? key : text(key));
  const ownName = (object: JsonObject, key: string): string => (fields.has(key) ? key : findValueName(object, key));

  function json(value: Json, key?: string): Json {
    if (key !== undefined && fields.has(key)) return mark({ cause: "field" });
    if (typeof value === "string") return text(value, { key });
    if (typeof value === "number") {
      const [span] = scan(String(value), { key });
      return span ? mark(span) : value;
    }
    if (Array.isArray(value)) return value.map((item) => json(item, key));
    if (!isJsonObject(value)) return value;
    // `fromEntries` defines properties, so a key called __proto__ stays a key.
    return Object.fromEntries(
      [...keys(value)].map(([shown, own]) => [shown, json(value[own] ?? null, ownName(value, own))]),
    );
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

  /** A JSON column's value is as secret as a text column's. */
  function cell(value: Json, column: string): Json {
    const isSecret = secretNames && isJsonObject(value) && !fields.has(column) && SECRET_NAMES.has(column);
    return isSecret ? mark({ cause: "secret" }) : json(value, column);
  }

  function part(shown: PreviewPart): PreviewPart {
    const label = text(shown.label);
    if (shown.type !== "rows") return { ...shown, label, text: text(shown.text, { file: shown.type }) };
    const rows = shown.rows.map((row) => {
      const named = Object.fromEntries(shown.columns.map((column, at) => [column, row[at] ?? null]));
      return row.map((value, at) => {
        const column = shown.columns[at] ?? "";
        return cell(value, ownName(named, column));
      });
    });
    return { ...shown, label, columns: shown.columns.map(name), rows };
  }

  function preview({ summary, facts, parts, digest }: Preview): Preview {
    return {
      summary: text(summary),
      facts: facts.map(({ label, value }) => ({
        label: name(label),
        value: fields.has(label) ? mark({ cause: "field" }) : typeof value === "string" ? text(value) : value,
      })),
      parts: parts.map(part),
      digest,
    };
  }

  return {
    text: (value) => text(value),
    json: <T extends Json>(value: T, key?: string) => json(value, key) as Masked<T>,
    preview,
    nameOf: ownName,
    redacts: (key) => fields.has(key),
    spans: (value, key) => scan(value, { key }),
    keys,
  };
}
