import { assignmentFinder } from "./assignments.ts";
import { redactedCells, removedCells } from "./columns.ts";
import { cover } from "./cover.ts";
import type { Fields } from "./fields.ts";
import { isJsonText, jsonSpans } from "./json-text.ts";
import { KnownValues } from "./known-values.ts";
import type { Range, Span } from "./marks.ts";
import { shapeSpans } from "./shapes.ts";

/** JSON in a string in JSON in a string…; beyond this it is searched as plain text. */
const MAX_JSON_LAYERS = 4;

interface Setting {
  /** The key that the text is the value of. */
  key?: string;
  /** The text is a preview of a file or of a change to one. */
  file?: "text" | "diff";
}

/** Says what to hide in one string: spans in order, none overlapping. */
type Scanner = (text: string, setting?: Setting) => Span[];

export function createScanner(fields: Fields, values: string[], shapes: boolean): Scanner {
  const known = new KnownValues(values);
  const assignedIn = assignmentFinder(fields);

  function scan(text: string, setting: Setting, layer: number): Span[] {
    if (known.is(text)) return [{ start: 0, end: text.length, cause: "value" }];
    if (layer === MAX_JSON_LAYERS || setting.file === "diff" || !isJsonText(text)) return scanPlain(text, setting);
    if (known.is(text.trim())) return [{ start: 0, end: text.length, cause: "value" }];
    return jsonSpans(text, fields, (inner, key) => scan(inner, { key }, layer + 1));
  }

  function scanPlain(text: string, { key, file }: Setting): Span[] {
    const hunksFrom = file === "diff" ? 0 : text.search(/^@@ -\d/m);
    const isDiff = hunksFrom >= 0;
    const isSign = (at: number): boolean =>
      at >= hunksFrom && (at === 0 || text[at - 1] === "\n") && "+- ".includes(text.charAt(at));
    const because = (cause: Span["cause"], ranges: Range[]): Span[] =>
      ranges.map(({ start, end }) => ({ start, end, cause }));

    const find = (working: string): Span[] => {
      const unsigned = isDiff ? working.replace(/^[+-]/gm, (sign, at: number) => (isSign(at) ? " " : sign)) : working;
      const removed = isDiff && fields.pattern ? removedCells(unsigned, (at) => isSign(at) && text[at] === "-") : [];
      return because("field", assignedIn(unsigned)).concat(
        because("field", redactedCells(unsigned, fields, isDiff)),
        because("field", removed),
        because("value", known.find(working)),
        because("value", known.findLines(unsigned, file !== undefined)),
        shapes ? shapeSpans(working, key) : [],
      );
    };
    // A diff keeps its lines and their signs, whatever is hidden in them.
    return cover(text, find, isDiff ? (at) => isSign(at) || text[at] === "\n" : undefined);
  }

  return (text, setting = {}) => scan(text, setting, 0);
}
