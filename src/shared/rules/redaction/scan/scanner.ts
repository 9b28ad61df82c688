import { assignmentFinder } from "./field-assignments.ts";
import type { Fields } from "./field-names.ts";
import { isJsonText, jsonSpans } from "./json-text.ts";
import type { KnownValues } from "./known-values.ts";
import type { Range, Span } from "./marks.ts";
import { couldRun, secretAssignments } from "./secret-assignments.ts";
import { canBeSecret, SECRET_NAMES } from "./secret-names.ts";
import { cover } from "./spans.ts";
import { cellsUnder, removedCells, textOfCell } from "./table-cells.ts";
import { shapeSpans } from "./token-patterns.ts";

/** JSON in a string in JSON in a string…; beyond this it is searched as plain text. */
const MAX_JSON_LAYERS = 4;
/** Every assignment, table and mark has one of these. */
const STRUCTURE = /[:='>[\r\n]|--/;

/** Values to hide wherever they are, and why. */
export interface Sought {
  values: KnownValues;
  cause: Span["cause"];
}

export interface ScanRules {
  fields: Fields;
  /** Why a value that follows a redacted field's name in text is hidden. Undefined if it is not. */
  causeUnderField(value: string): Span["cause"] | undefined;
  /** Where they overlap, the first one wins. */
  sought: Sought[];
  shapes: boolean;
  secretNames: boolean;
}

interface Setting {
  /** The key that the text is the value of. */
  key?: string;
  /** The text is a preview of a file or of a change to one. */
  file?: "text" | "diff";
}

/** Says what to hide in one string: spans in order, none overlapping. */
type Scanner = (text: string, setting?: Setting) => Span[];

export function createScanner(rules: ScanRules): Scanner {
  const { fields, causeUnderField, shapes, secretNames } = rules;
  const sought = rules.sought.filter(({ values }) => !values.isEmpty);
  const assignedIn = assignmentFinder(fields);
  const because = (cause: Span["cause"], ranges: Range[]): Span[] =>
    ranges.map(({ start, end }) => ({ start, end, cause }));

  function scan(text: string, setting: Setting, layer: number): Span[] {
    const { key, file } = setting;
    const isSecret = secretNames && key !== undefined && SECRET_NAMES.has(key) && canBeSecret(text);
    const isJson = !isSecret && layer < MAX_JSON_LAYERS && file !== "diff" && isJsonText(text);
    const whole = sought.find(({ values }) => values.is(text) || (isJson && values.is(text.trim())));
    if (whole) return [{ start: 0, end: text.length, cause: whole.cause }];
    if (isJson) {
      return jsonSpans(text, { fields, causeUnderField, inner: (inner, key) => scan(inner, { key }, layer + 1) });
    }
    return isSecret || file || mayHideAnything(text, key) ? scanPlain(text, setting, isSecret) : [];
  }

  /** A quick look, since a call may have very many small values. */
  function mayHideAnything(text: string, key: string | undefined): boolean {
    if (STRUCTURE.test(text) || sought.some(({ values }) => values.find(text).length > 0)) return true;
    return shapes && shapeSpans(text, key).length > 0;
  }

  function scanPlain(text: string, { key, file }: Setting, isSecret: boolean): Span[] {
    const hunksFrom = file === "diff" ? 0 : text.search(/^@@ -\d/m);
    const isDiff = hunksFrom >= 0;
    const isSign = (at: number): boolean =>
      at >= hunksFrom && (at === 0 || text[at - 1] === "\n") && "+- ".includes(text.charAt(at));
    const underField = (ranges: Range[]): Span[] =>
      ranges.flatMap(({ start, end }) => {
        const cause = causeUnderField(text.slice(start, end));
        return cause ? { start, end, cause } : [];
      });

    const find = (working: string): Span[] => {
      const unsigned = isDiff ? working.replace(/^[+-]/gm, (sign, at: number) => (isSign(at) ? " " : sign)) : working;
      const mayLackHeader = isDiff && (fields.pattern || sought.length > 0);
      const removed = mayLackHeader ? removedCells(unsigned, (at) => isSign(at) && text[at] === "-") : [];
      return underField(assignedIn(unsigned)).concat(
        underField(cellsUnder(unsigned, fields, isDiff)),
        fields.pattern ? underField(removed) : because("secret", removed),
        ...sought.flatMap(({ values, cause }) => [
          because(cause, values.find(working)),
          because(cause, values.findLines(unsigned, file !== undefined)),
        ]),
        shapes ? shapeSpans(working, key) : [],
        because("secret", isSecret ? [{ start: 0, end: text.length }] : secretNames ? secretsIn(unsigned, isDiff) : []),
      );
    };
    // A diff keeps its lines and their signs, whatever is hidden in them.
    return cover(text, find, isDiff ? (at) => isSign(at) || text[at] === "\n" : undefined);
  }

  return (text, setting = {}) => scan(text, setting, 0);
}

function secretsIn(text: string, isDiff: boolean): Range[] {
  const cells = cellsUnder(text, SECRET_NAMES, isDiff).filter((cell) => {
    const value = textOfCell(text, cell);
    return canBeSecret(value) && !couldRun(value);
  });
  return secretAssignments(text).concat(cells);
}
