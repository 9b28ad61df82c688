import { isJsonNumber } from "../../base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject } from "../../base/json.ts";
import type { Effect } from "../calls/effect.ts";
import type { Preview, PreviewPart } from "../calls/preview.ts";
import type { TableName } from "../calls/reach.ts";
import { FieldNames } from "./scan/field-names.ts";
import { KnownValues } from "./scan/known-values.ts";
import { formatMark, type HiddenSpan, replaceWithMarks } from "./scan/marks.ts";
import { type MatchCounter, withinMatchLimit } from "./scan/match-limit.ts";
import { createScanner, dropLongKey, type SoughtValues } from "./scan/scanner.ts";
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
  /** Keeps to the rules of the first release, which knew neither secrets' names nor the short start of a clipped value. */
  firstRules?: boolean;
  /** More values to hide wherever they appear, each set for its own cause. */
  masked?: SoughtValues[];
  /** Whether a value that follows a redacted field's name in text is redacted, or only masked. Default: always. */
  staysRedacted?(value: string): boolean;
  /** Called at least once for each kind of mark that the masker writes, and never for text that only looks like one. */
  onMark?(mark: string): void;
}

/** The rows of a bundled tool's preview that hold what the call would write. All others are as the database has them. */
export const WRITTEN_ROWS = "After";
/** The text of a preview that a file or a server holds now. Other text, such as a dry run, may repeat the call. */
const STORED_TEXT = /^(?:First lines$|Now, from )/;

/** One commit masks a call's arguments many times: for its progress, its audit entries and its receipt. */
const remembered = new WeakMap<
  object,
  { options: MaskerOptions; sought: SoughtValues[]; masked: Json; marks: Set<string> }
>();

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
  /** Text with more matches than the limit becomes one mark. */
  text(text: string): string;
  /** As `text`, for what a tool returned. It will not run, so a secret in it is masked whatever it looks like. */
  stored(text: string): string;
  /** `key` is the key that `value` is under, if it is under one. */
  json<T extends Json>(value: T, key?: string): Masked<T>;
  /** As `json`, but undefined if there are more matches than the limit. */
  jsonWithinLimit(value: JsonObject): JsonObject | undefined;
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
  const { values, shapes = true, masked = [], staysRedacted, onMark, firstRules = false } = options;
  const fields = new FieldNames(options.fields);
  const known = Array.isArray(values) ? new KnownValues(values) : values;
  const secretNames = shapes && !firstRules;
  const sought = [{ values: known, cause: "value" } as const, ...masked].filter(
    ({ values, cause }) => !values.isEmpty && (shapes || cause === "value"),
  );
  let countMatch: MatchCounter | undefined;
  const scan = createScanner({
    fields,
    causeUnderField: (value) => ((staysRedacted?.(value) ?? true) ? "field" : shapes ? "redacted value" : undefined),
    sought,
    shapes,
    secretNames,
    clipped: !firstRules,
    onMatch: (kind) => countMatch?.(kind),
  });
  let marks = new Set<string>();
  const mark = (span: Pick<HiddenSpan, "cause">): string => {
    marks.add(formatMark(span));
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

  function json(value: Json, key?: string, stored?: boolean): Json {
    if (key !== undefined && fields.has(key)) return mark({ cause: "field" });
    if (typeof value === "string") return text(value, { key, stored });
    if (isJsonNumber(value)) {
      const [span] = scan(String(value), { key });
      return span ? mark(span) : value;
    }
    if (Array.isArray(value)) return value.map((item) => json(item, dropLongKey(key), stored));
    if (!isJsonObject(value)) return value;
    // `fromEntries` defines properties, so a key called __proto__ stays a key.
    return Object.fromEntries(
      [...keys(value)].map(([shown, own]) => [shown, json(value[own] ?? null, ownName(value, own), stored)]),
    );
  }

  function limited<T>(work: () => T): T | undefined {
    try {
      return withinMatchLimit((count) => {
        countMatch = count;
        return work();
      });
    } finally {
      countMatch = undefined;
    }
  }

  /** There is no limit to what is revealed, so that an approver can always read it. */
  function limitedText(value: string, stored: boolean): string {
    if (!secretNames) return text(value, { stored });
    return limited(() => text(value, { stored })) ?? mark({ cause: "secret" });
  }

  function rememberedJson(value: JsonObject): Json {
    const last = remembered.get(value);
    if (last && haveSameRules(last.options, options) && seekSameValues(last.sought, sought)) {
      for (const each of last.marks) onMark?.(each);
      return last.masked;
    }
    marks = new Set();
    const result = json(value);
    remembered.set(value, { options, sought, masked: result, marks: new Set(marks) });
    return result;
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
  function cell(value: Json, column: string, stored: boolean): Json {
    const isSecret = secretNames && isJsonObject(value) && !fields.has(column) && SECRET_NAMES.has(column);
    return isSecret ? mark({ cause: "secret" }) : json(value, column, stored);
  }

  function part(shown: PreviewPart): PreviewPart {
    const label = text(shown.label);
    if (shown.type !== "rows")
      return {
        ...shown,
        label,
        text: text(shown.text, { file: shown.type, stored: shown.type === "text" && STORED_TEXT.test(shown.label) }),
      };
    const rows = shown.rows.map((row) => {
      const named = Object.fromEntries(shown.columns.map((column, at) => [column, row[at] ?? null]));
      return row.map((value, at) => {
        const column = shown.columns[at] ?? "";
        return cell(value, ownName(named, column), shown.label !== WRITTEN_ROWS);
      });
    });
    return { ...shown, label, columns: shown.columns.map(name), rows };
  }

  /** Names can be secrets too, and a warning may quote a value. */
  function maskEffect(effect: Effect): Effect {
    const named = (value: string, argument: string): string => json(value, argument) as string;
    const table = (each: TableName): TableName => ({ ...each, name: named(each.name, "table") });
    return {
      ...effect,
      rows: effect.rows.map((each) => ({
        ...each,
        table: table(each.table),
        busyColumns: each.busyColumns?.map(name),
      })),
      schemaChanges: effect.schemaChanges.map((each) => ({ text: text(each.text) })),
      files: effect.files.map((each) => ({
        ...each,
        path: named(each.path, "path"),
        to: each.to && named(each.to, "to"),
      })),
      warnings: effect.warnings.map((each) => text(each)),
      notes: effect.notes.map((each) => text(each)),
      unmeasured: effect.unmeasured && text(effect.unmeasured),
      irreversible: effect.irreversible && text(effect.irreversible),
    };
  }

  function preview({ summary, facts, parts, digest, effect }: Preview): Preview {
    return {
      summary: text(summary),
      facts: facts.map(({ label, value }) => ({
        label: name(label),
        value: fields.has(label) ? mark({ cause: "field" }) : typeof value === "string" ? text(value) : value,
      })),
      parts: parts.map(part),
      digest,
      ...(effect && { effect: maskEffect(effect) }),
    };
  }

  return {
    text: (value) => limitedText(value, false),
    stored: (value) => limitedText(value, true),
    jsonWithinLimit: (value) => limited(() => rememberedJson(value) as JsonObject),
    json: <T extends Json>(value: T, key?: string) =>
      (key === undefined && isJsonObject(value) ? rememberedJson(value) : json(value, key)) as Masked<T>,
    preview,
    nameOf: ownName,
    redacts: (key) => fields.has(key),
    spans: (value, key) => scan(value, { key }),
    keys,
  };
}

function haveSameRules(a: MaskerOptions, b: MaskerOptions): boolean {
  return (
    (a.shapes ?? true) === (b.shapes ?? true) &&
    a.firstRules === b.firstRules &&
    a.staysRedacted === b.staysRedacted &&
    JSON.stringify(a.fields) === JSON.stringify(b.fields)
  );
}

function seekSameValues(a: SoughtValues[], b: SoughtValues[]): boolean {
  return (
    a.length === b.length && a.every(({ values, cause }, at) => b[at]?.cause === cause && b[at].values.equals(values))
  );
}
