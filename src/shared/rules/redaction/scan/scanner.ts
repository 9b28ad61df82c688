import { createAssignmentFinder } from "./field-assignments.ts";
import type { FieldNames } from "./field-names.ts";
import { findJsonSpans, isJsonText } from "./json-text.ts";
import type { KnownValues } from "./known-values.ts";
import type { HiddenSpan, TextRange } from "./marks.ts";
import { findSecretAssignments, looksLikeCommand } from "./secret-assignments.ts";
import { canBeSecret, SECRET_NAMES } from "./secret-names.ts";
import { collectSpans } from "./spans.ts";
import { findCellsInColumns, findRemovedCells, readCellText } from "./table-cells.ts";
import { findTokenSpans } from "./token-patterns.ts";

/** JSON in a string in JSON in a string…; beyond this it is searched as plain text. */
const MAX_JSON_LAYERS = 4;
/** Every assignment, table and mark has one of these. */
const STRUCTURE = /[:='>[\r\n]|--/;

/** Values to hide wherever they are, and why. */
export interface SoughtValues {
  values: KnownValues;
  cause: HiddenSpan["cause"];
}

export interface ScanRules {
  fields: FieldNames;
  /** Why a value that follows a redacted field's name in text is hidden. Undefined if it is not. */
  causeUnderField(value: string): HiddenSpan["cause"] | undefined;
  /** Where they overlap, the first one wins. */
  sought: SoughtValues[];
  shapes: boolean;
  secretNames: boolean;
}

interface ScanContext {
  /** The key that the text is the value of. */
  key?: string;
  /** The text is a preview of a file or of a change to one. */
  file?: "text" | "diff";
}

/** Says what to hide in one string: spans in order, none overlapping. */
type Scanner = (text: string, setting?: ScanContext) => HiddenSpan[];

export function createScanner(rules: ScanRules): Scanner {
  const { fields, causeUnderField, shapes, secretNames } = rules;
  const sought = rules.sought.filter(({ values }) => !values.isEmpty);
  const findAssignments = createAssignmentFinder(fields);
  const because = (cause: HiddenSpan["cause"], ranges: TextRange[]): HiddenSpan[] =>
    ranges.map(({ start, end }) => ({ start, end, cause }));

  function scan(text: string, setting: ScanContext, layer: number): HiddenSpan[] {
    const { key, file } = setting;
    const isSecret = secretNames && key !== undefined && SECRET_NAMES.has(key) && canBeSecret(text);
    const isJson = !isSecret && layer < MAX_JSON_LAYERS && file !== "diff" && isJsonText(text);
    const whole = sought.find(({ values }) => values.is(text) || (isJson && values.is(text.trim())));
    if (whole) return [{ start: 0, end: text.length, cause: whole.cause }];
    if (isJson) {
      return findJsonSpans(text, { fields, causeUnderField, inner: (inner, key) => scan(inner, { key }, layer + 1) });
    }
    return isSecret || file || mayHideAnything(text, key) ? scanPlain(text, setting, isSecret) : [];
  }

  /** A quick check that saves the full scan, since a call may have very many small values. */
  function mayHideAnything(text: string, key: string | undefined): boolean {
    if (STRUCTURE.test(text) || sought.some(({ values }) => values.find(text).length > 0)) return true;
    return shapes && findTokenSpans(text, key).length > 0;
  }

  function scanPlain(text: string, { key, file }: ScanContext, isSecret: boolean): HiddenSpan[] {
    const hunksFrom = file === "diff" ? 0 : text.search(/^@@ -\d/m);
    const isDiff = hunksFrom >= 0;
    const isSign = (at: number): boolean =>
      at >= hunksFrom && (at === 0 || text[at - 1] === "\n") && "+- ".includes(text.charAt(at));
    const underField = (ranges: TextRange[]): HiddenSpan[] =>
      ranges.flatMap(({ start, end }) => {
        const cause = causeUnderField(text.slice(start, end));
        return cause ? { start, end, cause } : [];
      });

    const find = (working: string): HiddenSpan[] => {
      const unsigned = isDiff ? working.replace(/^[+-]/gm, (sign, at: number) => (isSign(at) ? " " : sign)) : working;
      const mayLackHeader = isDiff && (fields.pattern || sought.length > 0);
      const removed = mayLackHeader ? findRemovedCells(unsigned, (at) => isSign(at) && text[at] === "-") : [];
      return underField(findAssignments(unsigned)).concat(
        underField(findCellsInColumns(unsigned, fields, isDiff)),
        fields.pattern ? underField(removed) : because("secret", removed),
        ...sought.flatMap(({ values, cause }) => [
          because(cause, values.find(working)),
          because(cause, values.findLines(unsigned, file !== undefined)),
        ]),
        shapes ? findTokenSpans(working, key) : [],
        because(
          "secret",
          isSecret ? [{ start: 0, end: text.length }] : secretNames ? findNamedSecrets(unsigned, isDiff) : [],
        ),
      );
    };
    // A diff keeps its lines and their signs, whatever is hidden in them.
    return collectSpans(text, find, isDiff ? (at) => isSign(at) || text[at] === "\n" : undefined);
  }

  return (text, setting = {}) => scan(text, setting, 0);
}

function findNamedSecrets(text: string, isDiff: boolean): TextRange[] {
  const cells = findCellsInColumns(text, SECRET_NAMES, isDiff).filter((cell) => {
    const value = readCellText(text, cell);
    return canBeSecret(value) && !looksLikeCommand(value);
  });
  return findSecretAssignments(text).concat(cells);
}
