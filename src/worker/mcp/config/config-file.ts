import didYouMean, { ThresholdTypeEnums } from "didyoumean2";
import { type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { ConfigError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { readConfigFile } from "../../../shared/base/text/config-file.ts";

export interface JsonProperty {
  /** Without stray spaces. */
  key: string;
  /** The key as a message shows it. */
  quoted: string;
  at: Node;
  value: Node;
}

/** Past this many, it is some other kind of file. */
const MAX_SYNTAX_ERRORS = 100;
/** Strings and comments, which are kept, or one of the odd spaces that come with text copied from a web page. */
const ODD_SPACES = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|([^\S\n]|\u200b)/g;

/** The parsed MCP file, and the faults found in it so far. No fault quotes a value: any of them may be a secret. */
export class McpConfigFile {
  readonly path: string;
  readonly root: Node;
  readonly #text: string;
  readonly #lineStarts: number[];
  readonly #faults: { line: number; text: string }[] = [];

  constructor(path: string) {
    this.path = path;
    const text = readConfigFile(path).replace(ODD_SPACES, (kept, space) => (space ? " " : kept));
    this.#text = text;
    this.#lineStarts = [0, ...[...text.matchAll(/\n/g)].map((match) => match.index + 1)];
    const errors: ParseError[] = [];
    const root = parse(path, text, errors);
    for (const [index, error] of errors.slice(0, MAX_SYNTAX_ERRORS).entries()) {
      // The parser skips a bare word, and then misses it.
      if (parseErrorName(error) === "ValueExpected" && parseErrorName(errors[index - 1]) === "InvalidSymbol") continue;
      const line = this.lineOf(error);
      // The first error of a line causes the rest of them.
      if (this.#faults.at(-1)?.line === line) continue;
      this.fault(error, syntaxFault(error, text.slice(this.#lineStarts[line - 1], this.#lineStarts[line])));
    }
    this.throwFaults();
    if (!root) throw new ConfigError([`${path}:1: the file is empty. For no servers, write { "mcpServers": {} }.`]);
    this.root = root;
  }

  lineOf({ offset }: { offset: number }): number {
    return this.#lineStarts.findLastIndex((start) => start <= offset) + 1;
  }

  /** As written, so that `1.10` and a twenty-digit id keep their digits. */
  sourceOf({ offset, length }: Node): string {
    return this.#text.slice(offset, offset + length);
  }

  /** In the file's order, repeated keys included. None for anything but an object. */
  properties(node: Node): JsonProperty[] {
    if (node.type !== "object") return [];
    return (node.children ?? []).flatMap(({ children: [at, value] = [] }) => {
      if (!at || !value) return [];
      const key = String(at.value).trim();
      return [{ key, quoted: JSON.stringify(clip(key, 70)), at, value }];
    });
  }

  fault(at: { offset: number }, text: string): void {
    this.#faults.push({ line: this.lineOf(at), text });
  }

  throwFaults(): void {
    if (this.#faults.length === 0) return;
    const faults = this.#faults.toSorted((a, b) => a.line - b.line);
    throw new ConfigError(faults.map(({ line, text }) => `${this.path}:${line}: ${text}`));
  }
}

/** Normalises a key, so that `mcpServers`, `MCP_SERVERS` and `mcp-servers` are equal. */
export function normalizeKey(word: string): string {
  return word.toLowerCase().replace(/[\s_-]/g, "");
}

export function findNearestKey(word: string, known: readonly string[]): string | undefined {
  return didYouMean(word, known, { threshold: 2, thresholdType: ThresholdTypeEnums.EDIT_DISTANCE }) ?? undefined;
}

function parse(path: string, text: string, errors: ParseError[]): Node | undefined {
  try {
    return parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  } catch {
    throw new ConfigError([`${path}:1: the brackets are nested too deeply. Check that this is the MCP file.`]);
  }
}

function parseErrorName(error: ParseError | undefined): string | undefined {
  return error && printParseErrorCode(error.error);
}

function syntaxFault(error: ParseError, line: string): string {
  const code = parseErrorName(error);
  if (code === "InvalidEscapeCharacter" || code === "InvalidUnicode") {
    return "a backslash starts an escape in JSON. Write \\\\ for each one, or use / in paths.";
  }
  if (code !== "CommaExpected" && /[“”„‘’]/.test(line)) {
    return 'curly quotes are not JSON. Replace them with straight ones (").';
  }
  switch (code) {
    case "CommaExpected":
      return "a comma is missing before this. Add it.";
    case "ColonExpected":
      return "a colon is missing after a key. Add it.";
    case "CloseBraceExpected":
      return "a { is never closed. Add the }.";
    case "CloseBracketExpected":
      return "a [ is never closed. Add the ].";
    case "UnexpectedEndOfString":
      return 'a string does not end on its line. Add the closing ".';
    case "UnexpectedEndOfComment":
      return "a /* comment never ends. Add the */.";
    case "InvalidCharacter":
      return "a string holds a tab or another control character. Remove it, or write \\t.";
    case "EndOfFileExpected":
      return "there is more after the end. Put everything inside one pair of { }.";
    case "ValueExpected":
      return "a value is missing. Add it, or remove the extra comma.";
    default:
      return 'this is not JSON. Put keys and text in double quotes ("), and start comments with //.';
  }
}
