import type { TextRange } from "./marks.ts";
import { canBeSecret, isSecretVariable, MAX_NAME_LENGTH, SECRET_NAMES } from "./secret-names.ts";
import { findLineRanges, trimRange } from "./spans.ts";

// Anyone can write `password=` before anything. So a value here ends wherever a command or a statement could go on.
// Stored text, such as a file's present content, will not run, so there a value is read as a settings file has it.

const MAX_VALUE = 4096;
const MENTION = new RegExp(`${SECRET_NAMES.pattern}|identified`, "i");
const NAME = String.raw`(?<![\w.-])(?=[\w.-]{0,${MAX_NAME_LENGTH}}?(?:${MENTION.source}|value))(?<name>[\w.-]{2,${MAX_NAME_LENGTH}})`;
const QUOTE = String.raw`\\{0,3}["'\x60]`;
/** A name, and then `=` or `:`, the end of an XML tag, or the space after a flag or an SQL keyword. */
const ASSIGNMENT = new RegExp(
  String.raw`${NAME}(?:(?:${QUOTE}\]?|\*\*)?[ \t]{0,40}(?<sign>=>|:=|={1,3}|:(?!:|//)(?:\*\*(?=\s))?)[ \t]{0,40}|(?<tag>>)|(?<=--[\w.-]+|password|identified) (?:by )?)`,
  "gi",
);
const OPENING_QUOTE = new RegExp(QUOTE, "y");
/** Where another command begins, or one is substituted. */
const COMMAND = /\$\(|`|\$\{IFS|[;&|]\s|\s[;&|<>#]|(?:;|&&|\|)(?=[a-z./]{2,40}(?:[\s;$]|$))/;
const WORD_END = /\s|\\{1,3}[nr"]|["'<>)}\]]|[&;,](?=[\w.-]{1,40}[=:])|[,;.](?=\s|$)/;
/** `getToken()`, `os.environ["KEY"]`, `process.env.KEY` or `${{ secrets.KEY }}`, which is code and no secret. */
const CODE =
  /^(?:[a-z_][a-z_.]{0,80}[([]|(?:process\.env|this|self|config|settings)\.|\$?\{\{|\$\{\w+\}(?:\s|$)|<[\w -]{1,80}>|[[{](?:\s|"|$))/i;
const PASSPHRASE = /^[\p{L}\d!'.,-]+(?: [\p{L}\d][\p{L}\d!'.,-]*){1,11}$/u;
const STATEMENT = /\b(?:select|insert|update|delete|drop|alter|truncate|grant|where|from|rm|sudo|curl)\b/i;

/** What may stand before a setting's name in its line. */
const LINE_LEAD = /^[\s>*+#-]*(?:export\s+)?["'`]?/;
const STORED_LINE_LEAD = /^[\s>*+#;/-]*(?:(?:export|set|env)\s+)?["'`]?/i;
const STORED_WORD_END = /\s|\\{1,3}[nr"]|[&;,](?=[\w.-]{1,40}[=:])|["'][,;)]*(?=\s|$)/;

export interface SecretSearch {
  /** Whether the line that starts at this place is stored text. */
  isStored?(lineStart: number): boolean;
  /** Called for each secret's name that is given a value. */
  onMatch?(): void;
}

/** The values that follow a secret's name in .env, YAML, INI, TOML, XML, pieces of JSON, URLs, commands and SQL. */
export function findSecretAssignments(text: string, { isStored, onMatch }: SecretSearch = {}): TextRange[] {
  if (!mentionsSecret(text)) return [];
  const found: TextRange[] = [];
  let blockColumn = Number.POSITIVE_INFINITY;
  let nameAbove: string | undefined;
  for (const range of findLineRanges(text)) {
    const line = text.slice(range.start, range.end);
    const indent = line.search(/\S/);
    if (indent < 0) continue;
    if (indent > blockColumn) {
      onMatch?.();
      if (isStored?.(range.start) || !looksLikeCommand(line)) found.push(trimRange(text, range));
      continue;
    }
    // Kubernetes and others give the name on one line, and the value on the next.
    const name = nameAbove;
    nameAbove = /^[\s-]*"?(?:name|key)"?: *["']?([\w.-]+)["']?,?\s*$/.exec(line)?.[1];
    const block = /^([\s-]*)(\w[\w.-]*): *[|>][+-]?\s*$/.exec(line);
    blockColumn = block && SECRET_NAMES.has(block[2] ?? "") ? (block[1]?.length ?? 0) : Number.POSITIVE_INFINITY;
    if (block || !(name || MENTION.test(line))) continue;
    for (const { start, end } of findValuesInLine(line, name, isStored?.(range.start) ?? false, onMatch))
      found.push({ start: range.start + start, end: range.start + end });
  }
  return found;
}

export function mentionsSecret(text: string): boolean {
  return MENTION.test(text);
}

/** Whether the text reads like a command or a statement. */
export function looksLikeCommand(text: string): boolean {
  return COMMAND.test(text) || (/\s/.test(text.trim()) && STATEMENT.test(text));
}

function findValuesInLine(
  line: string,
  nameAbove: string | undefined,
  isStored: boolean,
  onMatch?: () => void,
): TextRange[] {
  const found: TextRange[] = [];
  const lead = (isStored ? STORED_LINE_LEAD : LINE_LEAD).exec(line)?.[0].length ?? 0;
  ASSIGNMENT.lastIndex = 0;
  for (let match = ASSIGNMENT.exec(line); match; match = ASSIGNMENT.exec(line)) {
    const { name = "", sign, tag } = match.groups ?? {};
    const from = ASSIGNMENT.lastIndex;
    const isIntroduced = sign || (tag ? line[match.index - 1] === "<" : isFlagOrKeyword(name, line.charAt(from)));
    if (!isIntroduced) continue;
    const [startsLine, isTight] = [match.index <= lead && Boolean(sign), match[0].endsWith("=")];
    const ownName = name === "value" ? (nameAbove ?? name) : name;
    const rest = line.slice(from, isStored && startsLine ? undefined : from + MAX_VALUE);
    // In SQL, `CUSTOMER_KEY = 5` picks a row.
    const isVariable = (startsLine || isTight) && isSecretVariable(ownName) && !/^\d{1,9}(?![\w-])/.test(rest);
    // "PASS: …" is a line of a test report.
    if (!(isVariable || isSecret(ownName, line, match.index)) || (name === "PASS" && sign === ":" && !isStored))
      continue;
    onMatch?.();
    const { start, end } = tag
      ? findElementValue(rest, isStored)
      : (isStored ? findStoredValueRange : findValueRange)(rest, startsLine, isTight);
    if (canBeSecret(rest.slice(start, end))) found.push({ start: from + start, end: from + end });
    ASSIGNMENT.lastIndex = from + end;
  }
  return found;
}

/** `--password x`, `PASSWORD 'x'` and `IDENTIFIED BY 'x'`. */
function isFlagOrKeyword(name: string, next: string): boolean {
  return name.startsWith("--") ? next !== "-" : next === "'" && /^(?:password|identified)$/i.test(name);
}

/** A name may be two words, as in "API key: …". */
function isSecret(name: string, line: string, at: number): boolean {
  if (!/^keys?$/i.test(name)) return SECRET_NAMES.has(name) || name.toLowerCase() === "identified";
  const wordBefore = /\w+ $/.exec(line.slice(Math.max(0, at - 16), at))?.[0];
  return wordBefore !== undefined && SECRET_NAMES.has(`${wordBefore}${name}`);
}

function findElementValue(rest: string, isStored: boolean): TextRange {
  const end = rest.indexOf("<");
  if (rest[end + 1] !== "/") return { start: 0, end: 0 };
  return { start: 0, end: isStored ? end : beforeCommand(rest, end) };
}

/** In stored text, a setting's value runs to its closing quote or to the end of its line, whatever it looks like. */
function findStoredValueRange(rest: string, startsLine: boolean, isTight: boolean): TextRange {
  OPENING_QUOTE.lastIndex = 0;
  const quote = OPENING_QUOTE.exec(rest)?.[0];
  if (quote) {
    const end = quote.length + quotedLength(rest.slice(quote.length), quote);
    const isClosed = rest.startsWith(quote, end) && /^[\s,;)}\]/>]?$/.test(rest.charAt(end + quote.length));
    if (isClosed || !startsLine) return { start: quote.length, end };
  }
  if (!startsLine) return { start: 0, end: !isTight && CODE.test(rest) ? 0 : endBefore(STORED_WORD_END, rest) };
  const value = rest.trimEnd();
  const isEmpty = /^[[{(]$/.test(value) || !canBeSecret(value.replace(/[,;]$/, ""));
  return { start: 0, end: isEmpty ? 0 : value.length };
}

/**
 * `rest` follows the sign. A name that starts its line is a setting, whose value may hold any punctuation.
 * `isTight` is for `name=value`, which in a shell ends at a space.
 */
function findValueRange(rest: string, startsLine: boolean, isTight: boolean): TextRange {
  OPENING_QUOTE.lastIndex = 0;
  const quote = OPENING_QUOTE.exec(rest)?.[0];
  if (quote === "`" && isTight) return { start: 0, end: 0 };
  if (quote) {
    const inside = rest.slice(quote.length);
    return { start: quote.length, end: quote.length + beforeCommand(inside, quotedLength(inside, quote)) };
  }
  if (CODE.test(rest)) return { start: 0, end: 0 };
  if (startsLine) {
    const value = rest.slice(0, endBefore(COMMAND, rest)).trimEnd();
    if (!/\s/.test(value)) return { start: 0, end: value.replace(/[,;]$/, "").length };
    if (!isTight && PASSPHRASE.test(value) && !STATEMENT.test(value)) return { start: 0, end: value.length };
  }
  const word = rest.slice(0, endBefore(WORD_END, rest));
  return { start: 0, end: STATEMENT.exec(word)?.[0] === word ? 0 : beforeCommand(rest, word.length) };
}

function quotedLength(inside: string, quote: string): number {
  for (let at = 0; at < inside.length; at++) {
    if (inside.startsWith(quote + quote, at) && at > 0) at += 2 * quote.length - 1;
    else if (inside.startsWith(quote, at)) return at;
    else if (inside[at] === "\\" && quote !== "'") at++;
  }
  // A quote that is never closed may be the end of an earlier one.
  return endBefore(/\s/, inside);
}

/** How much of a value of `length` at the start of `text` comes before any command. What follows it can show one. */
function beforeCommand(text: string, length: number): number {
  return Math.min(length, endBefore(COMMAND, text.slice(0, length + 1)));
}

function endBefore(pattern: RegExp, text: string): number {
  const at = text.search(pattern);
  return at < 0 ? text.length : at;
}
