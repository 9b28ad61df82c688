import type { FieldNames } from "./field-names.ts";
import type { TextRange } from "./marks.ts";

/** A list of columns and the start of their values: `(a, b) VALUES (`, `(a, b) = (` or `(a, b) IN ((`. */
const COLUMN_LIST =
  /\(([^()']{1,4000})\)\s{0,99}(?:(?:overriding \w{4,6} value\s{1,99})?values|=|in\s{0,99}\()\s{0,99}(?=\()/gi;
const LITERAL = String.raw`(?<!\w)e'((?:[^'\\]|\\.|'')*)'|'((?:[^']|'')*)'|\$\$([^$]*)\$\$|(?<![\w.])(\d[\d.]*)(?!\w)`;
const TOKEN = new RegExp(String.raw`${LITERAL}|"[^"]*"|--.*|[(),;]|\bselect\b`, "dgi");
const NEXT_ROW = /\s*,\s*(?=\()/y;

/**
 * Finds the literals that SQL gives to a redacted column, where its name does not stand beside them. Only literals are
 * found, and none in a subquery, so that no part of what a statement does can be hidden this way.
 */
export function createSqlValueFinder(fields: FieldNames): (text: string, onMatch?: () => void) => TextRange[] {
  if (!fields.pattern) return () => [];
  let oneColumn: RegExp | undefined;

  return (text, onMatch) => {
    const ranges: TextRange[] = [];
    /** Reads the row that opens at `start`, and gives the place after it. */
    function readRow(start: number, isRedacted: (column: number) => boolean): number {
      let [depth, column, subqueryDepth] = [0, 0, Infinity];
      TOKEN.lastIndex = start;
      for (let token = TOKEN.exec(text); token; token = TOKEN.exec(text)) {
        const [word] = token;
        const [from = 0, to = 0] = token.indices?.slice(1).find(Boolean) ?? [];
        if (word === "(") depth++;
        else if (word === ";" || (word === ")" && --depth === 0)) return TOKEN.lastIndex;
        else if (word === "," && depth === 1) column++;
        else if (word.toLowerCase() === "select") subqueryDepth = Math.min(subqueryDepth, depth);
        else if (to > from && depth < subqueryDepth && isRedacted(column)) {
          onMatch?.();
          ranges.push({ start: from, end: to });
        }
        if (depth < subqueryDepth) subqueryDepth = Infinity;
      }
      return text.length;
    }

    COLUMN_LIST.lastIndex = 0;
    for (let list = COLUMN_LIST.exec(text); list; list = COLUMN_LIST.exec(text)) {
      const redacted = (list[1] ?? "").split(",").map((name) => fields.has(name.replace(/["`[\]]/g, "")));
      if (!redacted.includes(true)) continue;
      let end = COLUMN_LIST.lastIndex;
      for (let start: number | undefined = end; start !== undefined; ) {
        end = readRow(start, (column) => redacted[column] ?? false);
        NEXT_ROW.lastIndex = end;
        start = NEXT_ROW.test(text) ? NEXT_ROW.lastIndex : undefined;
      }
      COLUMN_LIST.lastIndex = end;
    }
    if (!fields.isMentionedIn(text)) return ranges;
    oneColumn ??= new RegExp(
      String.raw`(?<![\p{L}\p{N}_])${fields.pattern}["\x60]?\s{1,99}(?:not\s{1,9})?in\s{0,99}(?=\()`,
      "giu",
    );
    oneColumn.lastIndex = 0;
    while (oneColumn.test(text)) oneColumn.lastIndex = readRow(oneColumn.lastIndex, () => true);
    return ranges;
  };
}
