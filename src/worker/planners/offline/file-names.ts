import { posix } from "node:path";
import pluralize from "pluralize";
import { splitNameParts, splitWords } from "./phrase.ts";

/** How people refer to a file, as opposed to what it is called. */
const KINDS = new Set(["report", "document", "doc", "spreadsheet", "sheet"]);
const FILLER = new Set(["the", "a", "an", "my", "our", "file", "called", "named", "for"]);
/** Dropped only for reading: "delete the totals in the sales file" does not ask for the file to go. */
const READING_FILLER = new Set(["all", "files", "content", "contents", "in", "of", "from", "about", "on", "me"]);

export interface FileDescription {
  /** What the path must hold. */
  words: string[];
  /** Words such as "report", which it may hold. */
  kinds: string[];
}

export function parseFileDescription(phrase: string, purpose: "reading" | "changing"): FileDescription {
  const all = splitWords(phrase.replace(/\b(?:in|from|under) (?:the )?(\S+) (?:folder|directory)$/i, "$1")).filter(
    (word, index, list) =>
      // In "plan a file", the letter is part of the name.
      (word === "a" && index > 0 && list[index - 1] !== "for") ||
      !(FILLER.has(word) || (purpose === "reading" && READING_FILLER.has(word))),
  );
  const words = all.filter((word) => !KINDS.has(word));
  return words.length > 0 ? { words, kinds: all.filter((word) => KINDS.has(word)) } : { words: all, kinds: [] };
}

/** Every word is a whole word of the path (`q1` is not in `q10`), and one is in the name, not a folder or extension. */
export function matchesFileName(path: string, words: string[]): boolean {
  const stem = splitPathWords(posix.parse(path).name);
  const all = splitPathWords(path);
  return words.every((word) => all.includes(word)) && words.some((word) => stem.includes(word));
}

/** "The sales report" is surely `sales.csv` or `reports/q1_sales.csv`, but `sales_contacts.csv` may be something else. */
export function surelyMatchesFile(path: string, { words, kinds }: FileDescription): boolean {
  return countMatchedWords(path, kinds) === kinds.length || extraWords(path, words) === 0;
}

/** Best first: named by the words, then holding the most hints, then with the least else in its name. */
export function rankPaths(paths: string[], words: string[], hints: string[]): string[] {
  return paths.toSorted(
    (a, b) =>
      Number(matchesFileName(b, words)) - Number(matchesFileName(a, words)) ||
      countMatchedWords(b, [...words, ...hints]) - countMatchedWords(a, [...words, ...hints]) ||
      extraWords(a, words) - extraWords(b, words) ||
      (a < b ? -1 : 1),
  );
}

function countMatchedWords(path: string, words: string[]): number {
  const own = splitPathWords(path).map((word) => pluralize.singular(word));
  return words.filter((word) => own.includes(pluralize.singular(word))).length;
}

function extraWords(path: string, words: string[]): number {
  return splitNameParts(posix.parse(path).name).filter((word) => !words.includes(word)).length;
}

function splitPathWords(path: string): string[] {
  return [...splitWords(path), ...splitNameParts(path)];
}
