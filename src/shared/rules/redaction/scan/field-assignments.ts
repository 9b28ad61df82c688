import type { FieldNames } from "./field-names.ts";
import type { TextRange } from "./marks.ts";
import { COVERED, findLineRanges, trimRange } from "./spans.ts";
import { createSqlValueFinder } from "./sql-values.ts";

/** A line's key may follow indentation, a list's dash or `export`. */
const LINE_LEAD = /^[\s>*+-]*(?:export\s+)?["'`]?/;
const BEFORE_KEY = String.raw`(?<=^|[^\p{L}\p{N}_]|\\[nrt])`;
const AFTER_KEY = String.raw`(?:\\{0,3}["'\x60]|\*\*)?[ \t]*(?::(?!:|//)(?:\*\*(?=\s))?|=>|={1,3})[ \t]*`;
const OPENING_QUOTE = /\\{0,3}["'`]/y;

// A value without quotes ends where another command could begin, so that it cannot hide one.
const LINE_END = /[;&|`]\s|\s[;&|<>#]|&&|\|\||\$\(/.source;
const INLINE_END = /[;&|`"<>)}\]]|,(?!\d)|\$\(|\\{1,3}[nr"]|'(?![\p{L}\d])|\s[\w.-]{1,40}:\s/u.source;
const NEXT_PAIR = /\s[\w.-]{1,40}=/.source;
/** After `key=`, a space ends the value too, unless it goes on like "DE89 3704" or "Ana Lopez". */
const WORD_END = /\s(?![\p{Lu}\d])/u.source;
const either = (...sources: string[]): RegExp => new RegExp(sources.join("|"), "gu");
const ENDS = {
  first: { spaced: either(LINE_END), tight: either(LINE_END, NEXT_PAIR, WORD_END) },
  inline: { spaced: either(INLINE_END, NEXT_PAIR), tight: either(INLINE_END, NEXT_PAIR, WORD_END) },
};
/** What follows a mark is prose, unless it is glued on. */
const END_AFTER_MARK = /[^\p{L}\d\ufdd0]/gu;

type AssignmentFinder = (text: string, onMatch?: () => void) => TextRange[];

/** Finds the values that text gives to a redacted field. */
export function createAssignmentFinder(fields: FieldNames): AssignmentFinder {
  const [findPairs, findSqlValues] = [createPairFinder(fields), createSqlValueFinder(fields)];
  return (text, onMatch) => findPairs(text, onMatch).concat(findSqlValues(text, onMatch));
}

/** Finds the values in `field: value`, `field=value` and `"field": "value"`, and the blocks indented under a field. */
function createPairFinder(fields: FieldNames): AssignmentFinder {
  let keys: RegExp | undefined;

  return (text, onMatch) => {
    if (!fields.isMentionedIn(text)) return [];
    keys ??= new RegExp(`${BEFORE_KEY}${fields.pattern}${AFTER_KEY}`, "giu");
    if (text.search(keys) < 0) return [];
    const ranges: TextRange[] = [];
    let blockColumn = Number.POSITIVE_INFINITY;
    for (const range of findLineRanges(text)) {
      const line = text.slice(range.start, range.end);
      const indent = line.search(/\S/);
      if (indent < 0) continue;
      if (indent > blockColumn || (indent === blockColumn && line.startsWith("- ", indent))) {
        onMatch?.();
        const dash = indent === blockColumn ? 2 : 0;
        ranges.push(trimRange(text, { start: range.start + indent + dash, end: range.end }));
        continue;
      }
      blockColumn = Number.POSITIVE_INFINITY;
      const lead = LINE_LEAD.exec(line)?.[0].length ?? 0;
      keys.lastIndex = 0;
      for (let key = keys.exec(line); key; key = keys.exec(line)) {
        onMatch?.();
        const from = keys.lastIndex;
        const isFirst = key.index <= lead;
        if (isFirst && /^(?:[|>][+-]?|[[{])?\s*$/.test(line.slice(from))) {
          // The key's own column, so that its siblings in a list item are not taken for its block.
          const column = key.index - (/["'`]/.test(line.charAt(key.index - 1)) ? 1 : 0);
          if (key[0].includes(":") || from < line.length) blockColumn = column;
          break;
        }
        const value = valueAt(
          line,
          from,
          ENDS[isFirst ? "first" : "inline"][key[0].endsWith("=") ? "tight" : "spaced"],
        );
        ranges.push({ start: range.start + value.start, end: range.start + value.end });
        keys.lastIndex = Math.max(from, value.end);
      }
    }
    return ranges;
  };
}

function valueAt(line: string, from: number, bareEnd: RegExp): TextRange {
  OPENING_QUOTE.lastIndex = from;
  const quote = OPENING_QUOTE.exec(line)?.[0] ?? "";
  const start = from + quote.length;
  const closed = quote ? closingQuote(line, start, quote) : closingBracket(line, start);
  if (closed !== undefined) return { start, end: closed };
  const end = line[start] === COVERED ? END_AFTER_MARK : bareEnd;
  end.lastIndex = start;
  return trimRange(line, { start, end: end.exec(line)?.index ?? line.length });
}

function closingQuote(line: string, start: number, quote: string): number | undefined {
  for (let at = start; at < line.length; at++) {
    if (line.startsWith(quote, at)) {
      // SQL and CSV write a quote inside a value twice.
      if (!line.startsWith(quote, at + quote.length)) return at;
      at += 2 * quote.length - 1;
    } else if (line[at] === "\\") {
      at++;
    }
  }
  return undefined;
}

/** Just past the bracket that closes the one at `start`, or the end of the line. Undefined if none opens there. */
function closingBracket(line: string, start: number): number | undefined {
  if (line[start] !== "[" && line[start] !== "{") return undefined;
  let depth = 0;
  for (let at = start; at < line.length; at++) {
    const char = line.charAt(at);
    if (char === '"') at = closingQuote(line, at + 1, char) ?? line.length;
    else if (char === "[" || char === "{") depth++;
    else if ((char === "]" || char === "}") && --depth === 0) return at + 1;
  }
  return line.length;
}
