import type { TextRange } from "./marks.ts";

const OBJECTS = "table|database|schema|view|index|column|trigger|function|role|user";
const VERBS = [
  String.raw`(?:drop|alter|truncate)\s{1,9}(?:${OBJECTS})(?:\s{1,9}if\s{1,9}exists)?`,
  String.raw`truncate|delete\s{1,9}from|insert\s{1,9}into|update(?=\s{1,9}\S{1,200}\s{1,9}set\s)`,
  "rm(?: -[a-z-]{1,20}){1,4}",
];
/** The words that say what a destructive statement does, and to what: `DROP TABLE users`, `rm -rf data`. */
const STATEMENT_START = new RegExp(String.raw`\b(?:${VERBS.join("|")})\s{1,9}[^\s;(]{1,200}`, "gi");

/** The parts of `ranges` that are not in the start of a destructive statement. */
export function excludeStatements(text: string, ranges: TextRange[]): TextRange[] {
  if (ranges.length === 0 || text.search(STATEMENT_START) < 0) return ranges;
  const isKept = new Uint8Array(text.length);
  for (const { 0: words, index } of text.matchAll(STATEMENT_START)) isKept.fill(1, index, index + words.length);
  return ranges.flatMap(({ start, end }) => {
    const parts: TextRange[] = [];
    for (let at = start; at < end; at++) {
      if (isKept[at]) continue;
      const last = parts.at(-1);
      if (last?.end === at) last.end++;
      else parts.push({ start: at, end: at + 1 });
    }
    return parts.filter((part) => /[\p{L}\d]/u.test(text.slice(part.start, part.end)));
  });
}
