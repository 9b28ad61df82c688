import { createAssignmentFinder } from "./field-assignments.ts";
import type { FieldNames } from "./field-names.ts";
import { findJsonSpans, isJsonText } from "./json-text.ts";
import type { KnownValues } from "./known-values.ts";
import type { HiddenSpan, TextRange } from "./marks.ts";
import type { MatchCounter } from "./match-limit.ts";
import { findSecretAssignments, looksLikeCommand, mentionsSecret, type SecretSearch } from "./secret-assignments.ts";
import { canBeSecret, SECRET_NAMES } from "./secret-names.ts";
import { collectSpans } from "./spans.ts";
import { excludeStatements } from "./statements.ts";
import { findCellsInColumns, findRemovedCells, readCellText } from "./table-cells.ts";
import { findTokenSpans } from "./token-patterns.ts";

/** JSON in a string in JSON in a string…; beyond this it is searched as plain text. */
const MAX_JSON_LAYERS = 4;
const MAX_KEY_LENGTH = 256;
/** Every table and mark has one of these. */
const STRUCTURE = /[[\r\n]/;
/** Every assignment has one of these, and a name. */
const ASSIGNS = /[:='>(]|--/;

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
  /** Whether even a short start of a sought value is hidden before "…". */
  clipped: boolean;
  /** Called for each match as it is found. It may end the scan by throwing. */
  onMatch: MatchCounter;
}

interface ScanContext {
  /** The key that the text is the value of. */
  key?: string;
  /** The text is a preview of a file or of a change to one. */
  file?: "text" | "diff";
  /** The text is what a file, a row or a result holds, and no part of a call. In a diff, the old side always is. */
  stored?: boolean;
}

/** Says what to hide in one string: spans in order, none overlapping. */
type Scanner = (text: string, setting?: ScanContext) => HiddenSpan[];

export function createScanner(rules: ScanRules): Scanner {
  const { fields, causeUnderField, sought, shapes, secretNames, clipped, onMatch } = rules;
  const findAssignments = createAssignmentFinder(fields);
  const because = (cause: HiddenSpan["cause"], ranges: TextRange[]): HiddenSpan[] =>
    ranges.map(({ start, end }) => ({ start, end, cause }));

  function scan(text: string, setting: ScanContext, layer: number): HiddenSpan[] {
    const { key, file, stored } = setting;
    const isSecret = secretNames && key !== undefined && SECRET_NAMES.has(key) && canBeSecret(text);
    const isJson = !isSecret && layer < MAX_JSON_LAYERS && file !== "diff" && isJsonText(text);
    const whole = sought.find(({ values }) => values.is(text) || (isJson && values.is(text.trim())));
    const all = [{ start: 0, end: text.length }];
    if (whole && (whole.cause !== "redacted value" || excludeStatements(text, all) === all))
      return [{ start: 0, end: text.length, cause: whole.cause }];
    if (isJson) {
      return findJsonSpans(text, {
        fields,
        causeUnderField,
        inner: (inner, key) => scan(inner, { key: dropLongKey(key), stored }, layer + 1),
      });
    }
    return isSecret || file || mayHideAnything(text, key) ? scanPlain(text, setting, isSecret) : [];
  }

  /** A quick check that saves the full scan, since a call may have very many small values. */
  function mayHideAnything(text: string, key: string | undefined): boolean {
    if (ASSIGNS.test(text) && (fields.isMentionedIn(text) || mentionsSecret(text))) return true;
    if (STRUCTURE.test(text) || sought.some(({ values }) => values.find(text, clipped).length > 0)) return true;
    return shapes && findTokenSpans(text, key).length > 0;
  }

  function scanPlain(text: string, { key, file, stored }: ScanContext, isSecret: boolean): HiddenSpan[] {
    const hunksFrom = file === "diff" ? 0 : text.search(/^@@ -\d/m);
    const isDiff = hunksFrom >= 0;
    const isSign = (at: number): boolean =>
      at >= hunksFrom && (at === 0 || text[at - 1] === "\n") && "+- ".includes(text.charAt(at));
    const underField = (ranges: TextRange[]): HiddenSpan[] =>
      ranges.flatMap(({ start, end }) => {
        const cause = causeUnderField(text.slice(start, end));
        return cause ? { start, end, cause } : [];
      });

    const isStored = (at: number): boolean => stored || (file === "diff" && text[at] !== "+");
    let passes = 0;

    const find = (working: string): HiddenSpan[] => {
      const count = passes++ === 0 ? onMatch : undefined;
      const onNamed = count && (() => count("named"));
      const findRepeated = ({ values, cause }: SoughtValues): HiddenSpan[] => {
        const ranges = values.find(working, clipped);
        for (const _ of ranges) count?.("repeated");
        const all = ranges.concat(values.findLines(unsigned, file !== undefined));
        return because(cause, cause === "redacted value" ? excludeStatements(working, all) : all);
      };
      const unsigned = isDiff ? working.replace(/^[+-]/gm, (sign, at: number) => (isSign(at) ? " " : sign)) : working;
      const mayLackHeader = isDiff && (fields.pattern || sought.length > 0);
      const removed = mayLackHeader ? findRemovedCells(unsigned, (at) => isSign(at) && text[at] === "-") : [];
      return underField(findAssignments(unsigned, onNamed)).concat(
        underField(findCellsInColumns(unsigned, fields, isDiff, onNamed)),
        fields.pattern ? underField(removed) : because("secret", removed),
        ...sought.map(findRepeated),
        shapes ? findTokenSpans(working, key, onNamed) : [],
        because(
          "secret",
          isSecret
            ? [{ start: 0, end: text.length }]
            : secretNames
              ? findNamedSecrets(unsigned, isDiff, { isStored, onMatch: onNamed })
              : [],
        ),
      );
    };
    if (isSecret) onMatch("named");
    // A diff keeps its lines and their signs, whatever is hidden in them.
    return collectSpans(text, find, isDiff ? (at) => isSign(at) || text[at] === "\n" : undefined);
  }

  return (text, setting = {}) => scan(text, setting, 0);
}

/** A very long key is no name that a rule knows, and is too costly to judge again for each item of its list. */
export function dropLongKey(key: string | undefined): string | undefined {
  return key !== undefined && key.length <= MAX_KEY_LENGTH ? key : undefined;
}

function findNamedSecrets(text: string, isDiff: boolean, search: SecretSearch): TextRange[] {
  const assigned = findSecretAssignments(text, search);
  let [lineStart, nextLine] = [0, 0];
  const cells = findCellsInColumns(text, SECRET_NAMES, isDiff, search.onMatch).filter((cell) => {
    while (nextLine <= cell.start)
      [lineStart, nextLine] = [nextLine, text.indexOf("\n", nextLine) + 1 || text.length + 1];
    const value = readCellText(text, cell);
    return canBeSecret(value) && (search.isStored?.(lineStart) || !looksLikeCommand(value));
  });
  return assigned.concat(cells);
}
