import { type FileIntent, parseFileIntent, parseQueryExport } from "./file-intents.ts";
import { blankQuotedText, isQuoted, matchOutsideQuotes, normalizePhrase, stripOpeners, stripQuotes } from "./phrase.ts";
import {
  type ColumnTerm,
  isPronoun,
  parseAssignments,
  parsePath,
  parseRowsTarget,
  parseTarget,
  type RowsTarget,
  type TaskTarget,
} from "./target.ts";
import { parseTypedSql, type TypedSql } from "./typed-sql.ts";

export type Intent =
  | { verb: "list_files"; folder: string | undefined }
  | { verb: "search"; query: string }
  | { verb: "write"; path: string; content: string }
  | { verb: "describe"; table: string | undefined }
  | TypedSql
  | FileIntent
  | { verb: "show" | "delete"; target: TaskTarget }
  | { verb: "count"; target: RowsTarget }
  | { verb: "update"; target: RowsTarget; set: ColumnTerm[] };

/** What "it" stands for. */
type EarlierTargetFinder = () => TaskTarget | undefined;

/** Keeps the patterns below quick, whatever the text. */
const LONGEST_TASK = 8000;
const LONGEST_SENTENCE = 600;

const SHOW =
  "(?:(?:show|give|get|tell)(?: me| us)?|list|display|read|open|view|see|print|cat|fetch|select|look at|" +
  "(?:can|could|may) (?:i|we) see|what(?:['’]s| is) in|(?:what|who) are)";
const THERE = "(?: (?:are there|exist|are available|do (?:we|you|i) have|are))?";
const IN_DATABASE = "(?: (?:in|of) (?:the |our |my )?(?:database|db))?";
const HEDGE =
  /(?:^|[\s,(])(?:not|never|dont|\w+n['’]t|if|unless|whether|maybe|except|but|without|when|after|before|or|wait)(?=$|[\s,.!?)])/i;

export function parseIntent(task: string, earlier: EarlierTargetFinder): Intent | undefined {
  if (task.length > LONGEST_TASK) return undefined;
  return parseTypedSql(stripOpeners(task)) ?? parseQueryExport(stripOpeners(task)) ?? parseSentence(task, earlier);
}

/** A change is understood only from a sentence that begins with its verb and is understood to the last word. */
export function parseSentence(task: string, earlier: EarlierTargetFinder): Intent | undefined {
  if (task.length > LONGEST_TASK) return undefined;
  const isQuestion =
    /\?[\s?!]*$/.test(blankQuotedText(task)) && !/\b(?:can|could|would|will) you\b/i.test(blankQuotedText(task));
  const verbatim = isQuestion ? undefined : parseWriteIntent(stripOpeners(task));
  if (verbatim || task.length > LONGEST_SENTENCE) return verbatim;
  const text = normalizePhrase(task);
  return (
    parseReadIntent(text, earlier) ??
    (isQuestion || isHedged(text) ? undefined : (parseFileIntent(text, earlier) ?? parseChangeIntent(text, earlier)))
  );
}

export function isHedged(text: string): boolean {
  return HEDGE.test(blankQuotedText(text));
}

function parseWriteIntent(text: string): Intent | undefined {
  const [rest] = matchOutsideQuotes(text, /^(?:write|create|save|make|overwrite)\s(.+)$/) ?? [];
  if (!rest) return undefined;
  const file = "((?:(?:an?|the|new|empty)\\s){0,3}(?:file\\s)?(?:called\\s|named\\s)?\\S+)";
  const lead = "(?:with|containing|saying|that says)(?:\\s(?:the\\s)?(?:contents?|text))?";
  const [before, after] = matchOutsideQuotes(rest, new RegExp(`^${file}\\s+${lead}[:\\s](.+)$`)) ?? [];
  const named = before && newPath(before);
  if (named && after) return buildWriteIntent(named, parseContent(after));

  const [said, last] = matchOutsideQuotes(rest, /^(.+)\s(?:to|into|in|as)\s(.{1,300})$/) ?? [];
  const path = newPath(normalizePhrase(last ?? rest));
  if (!path) return undefined;
  if (!said) return /^(?:create|make)/i.test(text) ? buildWriteIntent(path, "") : undefined;
  // Unquoted, these name something to be fetched or composed, which takes a model.
  const describes = isPronoun(said) || /^(?:an?|the|all|some|nothing)\b/i.test(said.replace(/^the text /i, ""));
  if (describes || /^(?:create|make)/i.test(text) || (/^save/i.test(text) && !isQuoted(said))) return undefined;
  return buildWriteIntent(path, parseContent(said.replace(/^the text /i, "")));
}

function buildWriteIntent(path: string, content: string | undefined): Intent | undefined {
  return content === undefined ? undefined : { verb: "write", path, content };
}

function newPath(phrase: string): string | undefined {
  const [file, name] =
    matchOutsideQuotes(phrase, /^(?:(?:an?|the|new|empty)\s){0,3}(file\s)?(?:called\s|named\s)?(\S+)$/) ?? [];
  if (!name) return undefined;
  return file || isQuoted(name) ? stripQuotes(name) : parsePath(name);
}

/** Quoted text may be followed by politeness and nothing else. Unquoted text is taken to its end. */
function parseContent(text: string): string | undefined {
  // In "create a.txt with hello unless it exists", the condition is no part of the text.
  if (!blankQuotedText(text).startsWith('"')) return /\s(?:if|unless)\s/i.test(text) ? undefined : text;
  const quoted = normalizePhrase(text);
  if (isQuoted(quoted)) return stripQuotes(quoted);
  // Quotes within the quotes.
  return /^["“].*["”]$/s.test(text) ? text.slice(1, -1) : undefined;
}

function parseReadIntent(text: string, earlier: EarlierTargetFinder): Intent | undefined {
  const is = (pattern: string): string[] | undefined => matchOutsideQuotes(text, new RegExp(`^(?:${pattern})$`));
  const ask = `(?:${SHOW}|what|which|describe|how many) (?:all )?(?:of )?(?:the |my |our )?`;

  const folder =
    is(`${ask}(?:files|workspace|folders)${THERE}(?: (?:in|under) (?:the )?(.+?)(?: folder| directory)?)?`) ??
    is(`${ask}(?:contents of the )?(.+) (?:folder|directory)`)?.filter((name) => !/ (?:in|from) /i.test(name)) ??
    is("ls(?: (.+))?");
  if (folder?.length) {
    return {
      verb: "list_files",
      folder: /^(?:workspace)?$/i.test(folder[0] ?? "") ? undefined : stripQuotes(folder[0] ?? ""),
    };
  }
  if (is(`${ask}(?:(?:database |db )?(?:tables|schema)|database|db)${THERE}${IN_DATABASE}`)) {
    return { verb: "describe", table: undefined };
  }
  const [table] =
    is(`describe (?:the )?(?:table )?(.+?)(?: table)?`) ??
    is(`${ask}(?:columns|schema) (?:of|in|for) (?:the )?(.+?)(?: table)?`) ??
    [];
  if (table) return { verb: "describe", table: stripQuotes(table) };

  const [counted, tail = ""] =
    is(`(?:count(?: the number of)?|how many) (.+?)${THERE}((?: (?:in|where|with) .+)?)`) ?? [];
  if (counted) {
    const target = rowsTarget(`${counted} ${tail}`.trim(), earlier);
    return target && { verb: "count", target };
  }

  const [query] =
    is("(?:search|grep|look)(?: (?:in )?(?:the )?(?:files|workspace))? for (.+)") ??
    is(
      `(?:${SHOW}|find|which|what) (?:all |the |any )*files (?:that )?(?:mention|contain|about|match|named)\\w* (.+)`,
    ) ??
    is(`(?:${SHOW}|find) (?:all |the )*(.+) files`) ??
    is("(?:search|grep) (.+)") ??
    [];
  if (query) return { verb: "search", query };

  const [verb, phrase] = is(`(${SHOW}|find|where is) (.+)`) ?? [];
  if (!verb || !phrase) return undefined;
  const target = isPronoun(phrase) ? earlier() : parseTarget(phrase);
  if (/^(?:find|where)/i.test(verb) && target?.type !== "rows") return { verb: "search", query: phrase };
  return target && { verb: "show", target };
}

function parseChangeIntent(text: string, earlier: EarlierTargetFinder): Intent | undefined {
  const [doomed] = matchOutsideQuotes(text, /^(?:delete|remove|erase|rm|get rid of) (.+)$/) ?? [];
  if (doomed) {
    const target = isPronoun(doomed) ? earlier() : parseTarget(doomed);
    return target && { verb: "delete", target };
  }

  const [noun, sets, clause] =
    matchOutsideQuotes(text, /^update (.+?),? (?:and |to )?set (.+?)((?: where .+)?)$/) ?? [];
  const [column, owner, value] =
    matchOutsideQuotes(text, /^(?:set|change|update) (.+?) (?:of|for) (.+?) to (.+)$/) ?? [];
  const set = parseAssignments(sets ?? `${column} to ${value}`);
  const phrase = noun ? `${noun} ${clause}`.trim() : owner;
  const target = phrase ? rowsTarget(phrase, earlier) : undefined;
  return target && set && { verb: "update", target, set };
}

function rowsTarget(phrase: string, earlier: EarlierTargetFinder): RowsTarget | undefined {
  if (!isPronoun(phrase)) return parseRowsTarget(phrase)?.target;
  const target = earlier();
  return target?.type === "rows" ? target : undefined;
}
