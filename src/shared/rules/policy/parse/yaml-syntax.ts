import { type ParseError, parse as parseJsonc, stripComments } from "jsonc-parser";
import { Composer, type CST, type Document, Lexer, type LineCounter, Parser, type YAMLError } from "yaml";
import type { PolicyDiagnostics } from "./diagnostics.ts";

export const MAX_YAML_DEPTH = 32;

/** The file's one YAML document, unless its syntax is at fault. JSON is YAML too. */
export function parseYamlDocument(
  written: string,
  lines: LineCounter,
  diagnostics: PolicyDiagnostics,
): Document.Parsed | undefined {
  const text = normalizeSource(written);
  const fence = text.split("\n").findIndex((line) => line.startsWith("```"));
  if (fence >= 0) return diagnostics.fault(fence + 1, "this is a Markdown code fence", "remove the lines with ```");
  const tokens = tokenize(text, lines, diagnostics);
  if (!tokens) return undefined;
  const all = [...new Composer({ uniqueKeys: false, prettyErrors: false }).compose(tokens)];
  const [document, second] = all.filter(({ contents }) => contents && contents.range[1] > contents.range[0]);

  const errors = all.flatMap(({ errors }) => errors);
  // These leave the structure intact, so the rest of the file can still be checked.
  const broken = errors.filter(({ code }) => code !== "BAD_SCALAR_START" && code !== "BAD_ALIAS");
  const tabs = broken.filter(({ code }) => code === "TAB_AS_INDENT");
  // The parser's errors after the first structural one are mostly caused by it, so they are left out.
  const causes = tabs.length > 0 ? tabs : broken.slice(0, 1);
  const sourceLines = text.split("\n");
  for (const error of [...errors.filter(({ code }) => code === "BAD_SCALAR_START"), ...causes]) {
    const { line } = lines.linePos(error.pos[0]);
    diagnostics.fault(
      line,
      ...describeYamlError(error, sourceLines[line - 1] ?? "", text.slice(error.pos[0], error.pos[0] + 80)),
    );
  }
  if (broken.length > 0) return undefined;
  if (second) {
    return diagnostics.fault(lines.linePos(second.range[0]).line, "a second document starts here", "remove the ---");
  }
  return document ?? diagnostics.fault(1, "the policy is empty", "write `rules: []` if the defaults are what you want");
}

function normalizeSource(written: string): string {
  // Text pasted from a web page or a chat has no-break spaces where YAML needs plain ones.
  const text = written.replace(/^[ \u00a0-]+|[:,]\u00a0+/gm, (gap) => gap.replaceAll("\u00a0", " "));
  if (!/^\s*(\{|\/[/*])/.test(text)) return text;
  const errors: ParseError[] = [];
  try {
    parseJsonc(text, errors, { allowTrailingComma: true });
  } catch {
    return text;
  }
  return errors.length === 0 ? stripComments(text, " ").replace(/^[ \t]+/gm, "") : text;
}

// Depth is checked while reading, because composing a very deep document can end the process.
function tokenize(text: string, lines: LineCounter, diagnostics: PolicyDiagnostics): CST.Token[] | undefined {
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > MAX_YAML_DEPTH) {
      return diagnostics.fault(
        lines.linePos(parser.offset).line,
        `this is nested more than ${MAX_YAML_DEPTH} deep`,
        "flatten it",
      );
    }
  }
  return [...tokens, ...parser.end()];
}

function describeYamlError({ code, message }: YAMLError, line: string, ahead: string): [what: string, remedy: string] {
  if (code === "TAB_AS_INDENT") return ["this line is indented with a tab", "YAML needs spaces"];
  if (code === "BAD_SCALAR_START") {
    const [value = ""] = ahead.split(/[\s,\]}]/);
    return [`a value that starts with ${ahead.charAt(0)} needs quotes`, `write "${value}"`];
  }
  const what = `this is not valid YAML or JSON (${message.split("\n")[0]})`;
  if (/[“”„‘’]/.test(line)) return [what, "replace the curly quotes with straight ones"];
  if (code === "BAD_DQ_ESCAPE") return [what, "double the backslash, or use single quotes"];
  if (/^[\s-]*when\s*:/i.test(line)) return [what, "put the whole condition in single quotes"];
  if (/^[\s-]*\w+(:\S|\s*=)/.test(line)) return [what, "write each setting as `key: value`, with a space"];
  return [what, "check the indentation, commas, brackets and quotes here and on the line before"];
}
