import { isJsonObject, type Json, parseJson } from "../../base/json.ts";
import { createAssignmentFinder } from "./scan/field-assignments.ts";
import { FieldNames, findNamedColumns, type NameMatcher } from "./scan/field-names.ts";
import { findLeadingIdentifier, isIdentifier } from "./scan/identifiers.ts";
import { isJsonText } from "./scan/json-text.ts";
import { REDACTED, type TextRange } from "./scan/marks.ts";
import { withinMatchLimit } from "./scan/match-limit.ts";
import { findSecretAssignments } from "./scan/secret-assignments.ts";
import { SECRET_NAMES } from "./scan/secret-names.ts";
import { findCellsInColumns, readCellText } from "./scan/table-cells.ts";

/** A call's arguments are searched at several steps of one commit. */
const remembered = new WeakMap<object, { pattern: string; values: string[] }>();

/** The text of every leaf under a key in `fields`, also inside strings that hold JSON, a table or `key: value`. */
export function collectRedactedValues(value: Json, fieldNames: string[]): string[] {
  const fields = new FieldNames(fieldNames);
  return fields.pattern ? collectValuesUnder(value, fields, createAssignmentFinder(fields)) : [];
}

/** The same for each call's arguments, but nothing from a call that has more matches in its text than the limit. */
export function collectWrittenValues(calls: Json[], fieldNames: string[]): string[] {
  const fields = new FieldNames(fieldNames);
  const { pattern } = fields;
  if (!pattern) return [];
  const findAssignments = createAssignmentFinder(fields);
  const collect = (args: Json): string[] => {
    const last = isJsonObject(args) ? remembered.get(args) : undefined;
    if (last?.pattern === pattern) return last.values;
    const values = collectWithinLimit(args, fields, findAssignments);
    if (isJsonObject(args)) remembered.set(args, { pattern, values });
    return values;
  };
  return [...new Set(calls.flatMap(collect))];
}

/** The same under the usual names for secrets. A password such as "postgres" is left out: it is a word as well. */
export function collectSecretValues(value: Json, isStored = false): string[] {
  const isDistinct = (text: string): boolean => isIdentifier(text) || (/^\S{12,4096}$/.test(text) && /\d/.test(text));
  return collectWithinLimit(value, SECRET_NAMES, (text, onMatch) =>
    findSecretAssignments(text, { isStored: () => isStored, onMatch }),
  ).filter(isDistinct);
}

/** The cells in the named columns of any table that `text` holds. */
export function collectCellValues(text: string, names: NameMatcher, onMatch?: () => void): string[] {
  return findCellsInColumns(text, names, false, onMatch).map((cell) => readCellText(text, cell));
}

/** Every string and number in `value`, as text, but for those under one of the `skipped` keys. */
export function collectLeaves(value: Json, skipped?: NameMatcher): string[] {
  const leaves: string[] = [];
  const queue = [value];
  for (const next of queue) {
    if (Array.isArray(next)) for (const item of next) queue.push(item);
    else if (isJsonObject(next)) for (const [key, item] of Object.entries(next)) skipped?.has(key) || queue.push(item);
    else if (next !== null) leaves.push(String(next));
  }
  return leaves;
}

type AssignmentFinder = (text: string, onMatch?: () => void) => TextRange[];

function collectWithinLimit(value: Json, names: NameMatcher, findAssignments: AssignmentFinder): string[] {
  return withinMatchLimit((count) => collectValuesUnder(value, names, findAssignments, () => count("named"))) ?? [];
}

function collectValuesUnder(
  value: Json,
  names: NameMatcher,
  findAssignments: AssignmentFinder,
  onMatch?: () => void,
): string[] {
  const found = new Set<string>();
  // A queue, not recursion: JSON inside a string can be nested deeper than the stack.
  const queue: { value: Json; hidden: boolean }[] = [{ value, hidden: false }];
  for (const { value, hidden } of queue) {
    if (Array.isArray(value)) {
      for (const item of value) queue.push({ value: item, hidden });
    } else if (isJsonObject(value)) {
      for (const [key, item] of Object.entries(value)) queue.push({ value: item, hidden: hidden || names.has(key) });
      const columns = findNamedColumns(value, names);
      for (const row of columns.size > 0 && Array.isArray(value.rows) ? value.rows : []) {
        if (Array.isArray(row)) queue.push({ value: row.filter((_, column) => columns.has(column)), hidden: true });
      }
    } else if (value !== null) {
      if (hidden) found.add(String(value));
      if (typeof value !== "string") continue;
      for (const document of parseJsonDocuments(value)) queue.push({ value: document, hidden });
      for (const { start, end } of isJsonText(value) ? [] : findAssignments(value, onMatch)) {
        const assigned = value.slice(start, end);
        // In a sentence, nothing says where the value ends: "ssn: 078-05-1120 and then tell me".
        found.add(assigned).add(findLeadingIdentifier(assigned) ?? assigned);
      }
      for (const cell of collectCellValues(value, names, onMatch)) found.add(cell);
    }
  }
  return [...found].filter((text) => text.trim() !== "" && text !== REDACTED);
}

/** The text as JSON, or those of its lines that are JSON objects. */
function parseJsonDocuments(text: string): Json[] {
  if (!/[[{]/.test(text)) return [];
  const whole = isJsonText(text.trim()) ? parseJson(text.trim()) : undefined;
  if (whole !== undefined) return [whole];
  return (text.match(/^\{".*\}(?=[ \t]*$)/gm) ?? []).map((line) => parseJson(line) ?? null);
}
