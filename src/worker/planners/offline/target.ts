import pluralize from "pluralize";
import { blankQuotedText, isQuoted, matchOutsideQuotes, splitOutsideQuotes, stripQuotes } from "./phrase.ts";

export type Operator = "=" | "<>" | "<" | "<=" | ">" | ">=";

/** The value keeps its quotes: `"null"` is text, and `null` is not. */
export interface ColumnTerm {
  column: string;
  operator: Operator;
  value: string;
}

export interface RowsTarget {
  type: "rows";
  /** A table's name, perhaps with a key after it: `user 3`. */
  name: string;
  where: ColumnTerm[];
}

export type FileTarget =
  | { type: "path"; path: string }
  | { type: "file"; name: string }
  /** A table if the database has one of that name, else a file. */
  | { type: "either"; name: string };

/** What a task is about. */
export type TaskTarget = RowsTarget | FileTarget;

const OPERATORS: [string, Operator][] = [
  ["!=|<>| is not | isn['’]t ", "<>"],
  [">=| is at least ", ">="],
  ["<=| is at most ", "<="],
  [">| (?:is )?(?:over|above|(?:more|greater) than) ", ">"],
  ["<| (?:is )?(?:under|below|less than) ", "<"],
  ["==?| is equal to | equals | is | are ", "="],
];
/** In an unquoted value, a sign that the sentence goes on. */
const GOES_ON = /[;,=<>"()]|(?:^|\s)(?:or|not|and|then|where|like|than|limit|order by|between|instead)(?:\s|$)/i;
const FILE_WORD = /\b(?:files?|report|document|doc|spreadsheet|csv|folder|directory)\b|\S\.[a-z]|\//i;

export function isPronoun(phrase: string): boolean {
  return /^(?:it|that|this|them|those|(?:that|this|the|the same|those) (?:one|file|rows?|records?))$/i.test(phrase);
}

export function parseTarget(phrase: string): TaskTarget | undefined {
  const rows = parseRowsTarget(phrase);
  if (!rows) return undefined;
  if (rows.certain) return rows.target;
  const path = parsePath(phrase);
  if (path) return { type: "path", path };
  // "report 3" may well be a row.
  const isFile = FILE_WORD.test(phrase) && !/^\w+ #?\d+$/.test(phrase);
  return isFile ? { type: "file", name: phrase } : { type: "either", name: rows.target.name };
}

/** The phrase read as rows of a table, and whether its wording allows nothing else. */
export function parseRowsTarget(phrase: string): { target: RowsTarget; certain: boolean } | undefined {
  const [head = phrase, link, clause] = matchOutsideQuotes(phrase, /^(.+?) (where|whose|with) (.+)$/) ?? [];
  const where = clause ? parseTerms(clause, link?.toLowerCase() === "with") : [];
  if (!where) return undefined;

  const noun = head.replace(/^(?:(?:all of|all|every|the|our|my) )+/i, "");
  const name = noun
    .replace(/ (?:in|from|of) (?:the |our |my )?(?:database|db)$/i, "")
    .replace(/^(?:row|record) (\S+) (?:from|in|of) (?:the )?(.+?)(?: table)?$/i, "$2 $1")
    .replace(
      /^(\w+) (#?\d+) (?:from|in) (?:the )?(\w+)(?: table)?$/i,
      (all, one: string, key: string, table: string) =>
        pluralize.singular(table.toLowerCase()) === one.toLowerCase() ? `${table} ${key}` : all,
    )
    .replace(/^(?:(?:rows?|records?|entries) (?:from|in|of)|(?:everything )?from) (?:the )?/i, "")
    .replace(/^(?:(?:everything in|contents of) )?(?:the )?(.+) table$/i, "$1")
    .replace(/^table (?=\S)| (?:rows?|records?)$/i, "");
  return { target: { type: "rows", name, where }, certain: where.length > 0 || name !== noun };
}

/** The path, if the phrase is one and nothing more. */
export function parsePath(phrase: string): string | undefined {
  const [name = ""] = matchOutsideQuotes(phrase, /^(?:the )?(?:file )?(?:called |named |at )?(\S+)(?: file)?$/) ?? [];
  const path = stripQuotes(name);
  return /[/\\]|\.[a-z0-9]*[a-z][a-z0-9]*$/i.test(path) ? path : undefined;
}

/** `plan is pro and age > 30`. With `terse`, also `id 3`. */
export function parseTerms(clause: string, terse = false): ColumnTerm[] | undefined {
  return every(splitOutsideQuotes(clause, / and /), (text) => {
    for (const [spellings, operator] of OPERATORS) {
      const found = matchOutsideQuotes(text, new RegExp(`^(.+?)(?:${spellings})(.+)$`));
      if (found) return term(found, operator);
    }
    return terse ? term(matchOutsideQuotes(text, /^(\S+) (\S+)$/), "=") : undefined;
  });
}

/** `plan to pro, seats = 5` */
export function parseAssignments(clause: string): ColumnTerm[] | undefined {
  return every(splitOutsideQuotes(clause, /, and |, | and /), (text) =>
    term(matchOutsideQuotes(text, /^(.+?)(?: to |=)(.+)$/), "="),
  );
}

function term([column, value]: string[] = [], operator: Operator): ColumnTerm | undefined {
  if (!column || !value || (!isQuoted(value) && GOES_ON.test(blankQuotedText(value)))) return undefined;
  return { column: stripQuotes(column.replace(/^(?:the|its|their) /i, "")), operator, value };
}

function every(texts: string[], read: (text: string) => ColumnTerm | undefined): ColumnTerm[] | undefined {
  const terms = texts.map(read);
  return terms.length > 0 && terms.every((each) => each !== undefined) ? terms : undefined;
}
