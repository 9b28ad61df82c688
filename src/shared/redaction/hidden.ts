import { isJsonObject, type Json, parseJson } from "../json.ts";
import { assignmentFinder } from "./assignments.ts";
import { redactedCells, textOfCell } from "./columns.ts";
import { Fields } from "./fields.ts";
import { isJsonText } from "./json-text.ts";
import { REDACTED } from "./marks.ts";

/** The text of every leaf under a key in `fields`, also inside strings that hold JSON, a table or `key: value`. */
export function hiddenValues(value: Json, fieldNames: string[]): string[] {
  const fields = new Fields(fieldNames);
  if (!fields.pattern) return [];
  const assignedIn = assignmentFinder(fields);
  const found = new Set<string>();
  // A queue, not recursion: JSON inside a string can be nested deeper than the stack.
  const queue: { value: Json; hidden: boolean }[] = [{ value, hidden: false }];
  for (const { value, hidden } of queue) {
    if (Array.isArray(value)) {
      for (const item of value) queue.push({ value: item, hidden });
    } else if (isJsonObject(value)) {
      for (const [key, item] of Object.entries(value)) queue.push({ value: item, hidden: hidden || fields.has(key) });
      const columns = fields.columnsOf(value);
      for (const row of columns.size > 0 && Array.isArray(value.rows) ? value.rows : []) {
        if (Array.isArray(row)) queue.push({ value: row.filter((_, column) => columns.has(column)), hidden: true });
      }
    } else if (value !== null) {
      if (hidden) found.add(String(value));
      if (typeof value !== "string") continue;
      for (const document of documentsIn(value)) queue.push({ value: document, hidden });
      if (!isJsonText(value)) for (const { start, end } of assignedIn(value)) found.add(value.slice(start, end));
      for (const cell of redactedCells(value, fields)) found.add(textOfCell(value, cell));
    }
  }
  return [...found].filter((text) => text.trim() !== "" && text !== REDACTED);
}

/** The text as JSON, or those of its lines that are JSON objects. */
function documentsIn(text: string): Json[] {
  const whole = /^\s*[[{]/.test(text) ? parseJson(text.trim()) : undefined;
  if (whole !== undefined) return [whole];
  return (text.match(/^\{".*/gm) ?? []).map((line) => parseJson(line) ?? null);
}
