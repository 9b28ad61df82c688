import type { Word } from "../calls/command.ts";
import { WordBuilder } from "./word-builder.ts";

// The grammar finds where statements are, but it splits and unquotes words differently from bash. So words are read
// here, from the text, and anything that does not fit the grammar's view of it counts as not understood.

export interface WordContext {
  source: string;
  /** Reads the `$(…)` or `<(…)` whose body begins at `at`. Gives its end, and its output if that is fixed text. */
  readSubstitution(at: number): { end: number; output?: string } | undefined;
  readScript(script: string): void;
  doubt(why: string): void;
}

export interface SimpleCommand {
  assignments: Word[];
  words: Word[];
  redirections: { operator: string; target: Word }[];
}

export const UNCLEAR_SYNTAX = "its syntax is not understood";

const REDIRECTION = /&>>?|<<<|<<-?|<>|<&|>&|>>|>\||[<>]/y;
/** The forms that cannot run anything. Subscripts, offsets and arithmetic on variables all can. */
const PARAMETER =
  /\$(?:[A-Za-z_]\w*|[\d@*#?$!-]|\{#?(?:\w+(?:\[(?:\d+|[@*])\])?|[@*#?])(?:(?::?[-+?]|[#%/^,])[^$`'"\\{}()<>\n]*)?\}|\(\([\d\s+*/%-]+\)\))/y;
const ANSI_STRING = /\$'((?:[^'\\]|\\.)*)'/sy;
const ANSI_ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", e: "\x1b", "\\": "\\", "'": "'", '"': '"' };

/** Reads the text between `from` and `to` as one command with no operator in it. */
export function readSimpleCommand(context: WordContext, from: number, to: number): SimpleCommand {
  const { source } = context;
  const command: SimpleCommand = { assignments: [], words: [], redirections: [] };
  let word = new WordBuilder();
  let operator: string | undefined;
  let [at, wordAt] = [from, from];
  const build = (isValue: boolean): Word => {
    const built = word.build(isValue);
    return typeof built === "string" ? built : { ...built, written: source.slice(wordAt, at) };
  };
  const endWord = (): void => {
    if (word.isEmpty) return;
    if (operator) command.redirections.push({ operator, target: build(false) });
    else if (command.words.length === 0 && word.assigns) command.assignments.push(build(true));
    else command.words.push(build(word.assigns && command.words[0] === "export"));
    [word, operator] = [new WordBuilder(), undefined];
  };
  while (at < to) {
    if (word.isEmpty) wordAt = at;
    const char = source.charAt(at);
    const redirection = matchAt(REDIRECTION, source, at)?.[0];
    if (redirection && source[at + 1] === "(") {
      word.add("/dev/fd/63", "quoted");
      at = readSubstitution(context, at + 2).end;
    } else if (redirection) {
      if (/^\{.*\}$/.test(word.plainText ?? "")) context.doubt(UNCLEAR_SYNTAX);
      if (!operator && char !== "&" && /^\d+$/.test(word.plainText ?? "")) word = new WordBuilder();
      endWord();
      if (operator) context.doubt(UNCLEAR_SYNTAX);
      operator = redirection;
      at += redirection.length;
    } else if (" \t\n;&|()".includes(char) || (char === "#" && word.isEmpty)) {
      if (char !== " " && char !== "\t") context.doubt(UNCLEAR_SYNTAX);
      endWord();
      at++;
    } else at = readUnquoted(context, at, word);
  }
  endWord();
  if (operator || at > to) context.doubt(UNCLEAR_SYNTAX);
  return command;
}

/** Finds what runs in the body of a here-document whose delimiter is not quoted. */
export function readExpandedText(context: WordContext, from: number, to: number): void {
  let at = from;
  while (at < to) at = readInQuotes(context, at, new WordBuilder());
  if (at > to) context.doubt(UNCLEAR_SYNTAX);
}

/** This and the functions below add one piece to `word`, and give the place after it. */
function readUnquoted(context: WordContext, at: number, word: WordBuilder): number {
  const { source } = context;
  const [char, next] = [source.charAt(at), source.charAt(at + 1)];
  if (char === "\\") {
    if (next !== "\n") word.add(next, "quoted");
    return at + 2;
  }
  if (char === "'") {
    const end = source.indexOf("'", at + 1);
    word.add(source.slice(at + 1, end), "quoted");
    return end < 0 ? Number.POSITIVE_INFINITY : end + 1;
  }
  if (char === '"') {
    let end = at + 1;
    word.add("", "quoted");
    while (end < source.length && source[end] !== '"') end = readInQuotes(context, end, word);
    return end + 1;
  }
  const ansi = matchAt(ANSI_STRING, source, at);
  if (ansi) {
    word.add(decodeAnsiString(context, ansi[1] ?? ""), "quoted");
    return at + ansi[0].length;
  }
  if (char === "$" && next === '"') return at + 1;
  if (char === "$" || char === "`") return readExpansion(context, at, word, "many");
  word.add(char, "plain");
  return at + 1;
}

function readInQuotes(context: WordContext, at: number, word: WordBuilder): number {
  const [char, next] = [context.source.charAt(at), context.source.charAt(at + 1)];
  if (char === "$" || char === "`") return readExpansion(context, at, word, "one");
  const isEscape = char === "\\" && '$`"\\\n'.includes(next);
  if (!isEscape || next !== "\n") word.add(isEscape ? next : char, "quoted");
  return at + (isEscape ? 2 : 1);
}

function readExpansion(context: WordContext, at: number, word: WordBuilder, type: "one" | "many"): number {
  const { source } = context;
  if (source[at] === "`") {
    const end = source.indexOf("`", at + 1);
    const script = source.slice(at + 1, end);
    word.add("", type);
    if (end < 0) return Number.POSITIVE_INFINITY;
    if (script.includes("\\")) context.doubt("it has an escape between backticks");
    context.readScript(script);
    return end + 1;
  }
  const parameter = matchAt(PARAMETER, source, at)?.[0];
  if (parameter) {
    word.add("", parameter.includes("@") ? "many" : type);
    return at + parameter.length;
  }
  if (source[at + 1] === "(" && source[at + 2] !== "(") {
    const { end, output } = readSubstitution(context, at + 2);
    if (output !== undefined && type === "one") word.add(output, "quoted");
    else word.add("", type);
    return end;
  }
  // The last four are expansions in zsh.
  if (/^([({[]|\\\n|[=~^+]\w)/.test(source.slice(at + 1, at + 3)))
    context.doubt("it has an expansion that can run commands");
  word.add("$", "quoted");
  return at + 1;
}

function readSubstitution(context: WordContext, at: number): { end: number; output?: string } {
  const found = context.readSubstitution(at);
  if (!found) context.doubt(UNCLEAR_SYNTAX);
  return found ?? { end: at };
}

function decodeAnsiString(context: WordContext, text: string): string {
  return text.replace(/\\(?:x([\da-fA-F]{1,2})|([0-7]{1,3})|(.))/gs, (all, hex?: string, octal?: string, char = "") => {
    const code = hex ? Number.parseInt(hex, 16) : Number.parseInt(octal ?? "0", 8);
    const decoded = code > 0 && code < 128 ? String.fromCharCode(code) : ANSI_ESCAPES[char];
    if (decoded === undefined) context.doubt("it has an escape that is not understood");
    return decoded ?? all;
  });
}

function matchAt(pattern: RegExp, source: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(source);
}
