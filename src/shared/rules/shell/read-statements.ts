import type { Node } from "web-tree-sitter";
import { unknownCommand } from "../calls/command.ts";
import type { CommandList } from "./list-commands.ts";
import {
  readExpandedText,
  readSimpleCommand,
  type SimpleCommand,
  UNCLEAR_SYNTAX,
  type WordContext,
} from "./read-words.ts";

const SIMPLE = /^(command|declaration_command|unset_command|test_command|variable_assignments?|file_redirect)$/;
/** A redirection after one of these belongs to its last command. */
const CHAINS = /^(list|pipeline|negated_command)$/;
const GROUPS =
  /^(program|subshell|compound_statement|do_group|(if|while|for|case)_statement|(elif|else)_clause|case_item)$/;
const KEYWORD = /^([a-z]+|[{}!])$/;
/** A loop may set such a variable freely, since no program or shell is steered by it. */
const PLAIN_VARIABLE = /^(?![a-z]*path$)([a-z]+|_)$/;
const FIXED_TEXT = /^\$\(\s*cat[ \t]+<<(['"])([\w.-]+)\1\n(.*?)\n\2\n\s*\)$/s;

/** Finds the commands in one parsed script. Every character must be accounted for, or the script is not understood. */
export class StatementReader {
  readonly #source: string;
  readonly #root: Node;
  readonly #list: CommandList;
  /** By the place at which their body begins. */
  readonly #substitutions: Map<number | undefined, Node>;

  constructor(source: string, root: Node, list: CommandList) {
    this.#source = source;
    this.#root = root;
    this.#list = list;
    const nodes = root.descendantsOfType(["command_substitution", "process_substitution"]);
    this.#substitutions = new Map(nodes.map((node) => [node.firstChild?.endIndex, node]));
  }

  read(): void {
    if (this.#root.hasError) this.#list.add(unknownCommand(this.#source, UNCLEAR_SYNTAX));
    this.#readChildren(this.#root, 0, this.#source.length);
  }

  /** `end` lies past the node if redirections follow it. The grammar takes arguments after those for more files. */
  #readStatement(node: Node, end = node.endIndex): void {
    const { type, startIndex, endIndex } = node;
    if (SIMPLE.test(type))
      this.#list.addSimple(this.#source.slice(startIndex, end), this.#readWords(node, startIndex, end));
    else if (type === "redirected_statement") this.#readRedirected(node, end);
    else if (CHAINS.test(type)) this.#readChildren(node, startIndex, endIndex, end);
    else {
      if (type === "function_definition") this.#doubt(node, "it defines a function");
      else if (!GROUPS.test(type) || node.firstChild?.type === "((") this.#doubt(node);
      this.#list.nest(() => this.#readChildren(node, startIndex, endIndex));
      const after = this.#readWords(node, endIndex, end);
      if (after.words.length + after.assignments.length > 0) this.#doubt(node);
      this.#list.addSimple("", after);
    }
  }

  #readChildren(parent: Node, from: number, to: number, lastEnd?: number): void {
    const { children } = parent;
    let [at, needsSeparator] = [from, false];
    for (const [index, child] of children.entries()) {
      this.#list.checkTime();
      const gap = this.#readGap(parent, at, child.startIndex);
      if (gap.includes("\n")) needsSeparator = false;
      const field = parent.fieldNameForChild(index);
      if (child.type === "comment") {
        if (gap === "" && index > 0 && children[index - 1]?.type !== ";") this.#doubt(parent);
      } else if (!child.isNamed) {
        const isJoined = KEYWORD.test(child.type) && /[^ \t\n;&|()<>]/.test(this.#source.charAt(child.endIndex));
        if (isJoined || child.type === "select" || child.text.trim() !== child.type.trim()) this.#doubt(parent);
        needsSeparator = false;
      } else if (field === "variable") {
        const kind = PLAIN_VARIABLE.test(child.text) ? "harmless" : undefined;
        this.#list.add({ text: `for ${child.text}`, words: [{ start: `${child.text}=`, end: "" }], kind });
      } else if (field === "value") {
        if (this.#readWords(parent, child.startIndex, child.endIndex).redirections.length > 0) this.#doubt(parent);
        if (gap === "" && children[index - 1]?.isNamed) this.#doubt(parent);
      } else {
        if (needsSeparator && SIMPLE.test(child.type)) this.#doubt(parent);
        this.#readStatement(child, index === children.length - 1 ? lastEnd : undefined);
        needsSeparator = true;
      }
      at = child.endIndex;
    }
    this.#readGap(parent, at, to);
  }

  #readRedirected(node: Node, end: number): void {
    const body = node.childForFieldName("body");
    const document = node.children.find(({ type }) => type === "heredoc_redirect");
    const parts = document?.children ?? [];
    const bodyAt = parts.findIndex(({ type }) => type === "heredoc_body" || type === "heredoc_end");
    const header = parts.slice(0, bodyAt).filter(({ type }) => type !== "comment");
    // What follows a here-document's operator on its line is found inside it: `cat <<EOF | sh`.
    const sequelAt = header.findIndex(({ type }) => ["pipeline", "&&", "||"].includes(type));
    const wordsEnd = (sequelAt < 0 ? header : header.slice(0, sequelAt)).at(-1)?.endIndex ?? end;
    if (body) this.#readStatement(body, wordsEnd);
    else this.#list.addSimple(node.text, this.#readWords(node, node.startIndex, wordsEnd));
    if (!document) return;
    let at = wordsEnd;
    for (const part of sequelAt < 0 ? [] : header.slice(sequelAt)) {
      this.#readGap(node, at, part.startIndex);
      if (part.isNamed) this.#readStatement(part);
      at = part.endIndex;
    }
    if (end !== document.endIndex || !this.#readHereDocument(document, at)) this.#doubt(node);
  }

  /** False unless the document ends where bash would end it. */
  #readHereDocument(node: Node, headerEnd: number): boolean {
    const source = this.#source;
    const start = node.children.find(({ type }) => type === "heredoc_start");
    const [, quote, delimiter] = /^(\\|['"]?)([\w.-]+)['"]?$/.exec(start?.text ?? "") ?? [];
    const from = source.indexOf("\n", start?.endIndex) + 1;
    if (!delimiter || from <= headerEnd || !/^([ \t]+(#.*)?)?\n$/.test(source.slice(headerEnd, from))) return false;
    const lineEnd = source.indexOf("\n", node.endIndex);
    const lines = source.slice(from, lineEnd < 0 ? undefined : lineEnd).split("\n");
    const indent = node.children.some(({ type }) => type === "<<-") ? /^\t+/ : /^/;
    // Inside `$(…)`, bash also ends it at a line that begins with the delimiter and has a bracket.
    const isEnd = (line: string): boolean => line === delimiter || (line.startsWith(delimiter) && line.includes(")"));
    const trimmed = lines.map((line) => line.replace(indent, ""));
    if (trimmed.findIndex(isEnd) !== lines.length - 1 || trimmed.at(-1) !== delimiter) return false;
    if (quote) return true;
    readExpandedText(this.#context(node), from, node.endIndex);
    return !lines.some((line) => line.endsWith("\\"));
  }

  #readWords(node: Node, from: number, to: number): SimpleCommand {
    const command = readSimpleCommand(this.#context(node), from, to);
    const documents = command.redirections.filter(({ operator }) => /^<<-?$/.test(operator));
    // The grammar has the body of one only if it saw the operator, which then lies past the command's own node.
    if (documents.length > (to > node.endIndex ? 1 : 0)) this.#doubt(node);
    return command;
  }

  #context(node: Node): WordContext {
    return {
      source: this.#source,
      doubt: (why) => this.#doubt(node, why),
      readScript: (script) => this.#list.addScript(script),
      readSubstitution: (at) => this.#readSubstitution(at),
    };
  }

  #readSubstitution(at: number): { end: number; output?: string } | undefined {
    const node = this.#substitutions.get(at);
    if (node?.lastChild?.type !== ")") return undefined;
    const { commands } = this.#list;
    const before = commands.length;
    this.#list.nest(() => this.#readChildren(node, node.startIndex, node.endIndex));
    const [, , delimiter, output] = FIXED_TEXT.exec(node.text.trimStart()) ?? [];
    const [cat, ...others] = commands.slice(before);
    if (!cat || others.length > 0 || output === undefined || output.split("\n").includes(delimiter ?? ""))
      return { end: node.endIndex };
    // `"$(cat <<'EOF' … EOF)"` is how agents quote a text of several lines.
    cat.kind = "harmless";
    return { end: node.endIndex, output: output.replace(/(?<!\n)\n+$/, "") };
  }

  /** The white space between two nodes, without continued lines. */
  #readGap(parent: Node, from: number, to: number): string {
    const gap = this.#source.slice(from, to).replaceAll("\\\n", "");
    if (/[^ \t\n]/.test(gap)) this.#doubt(parent);
    return gap;
  }

  #doubt(node: Node, why = UNCLEAR_SYNTAX): void {
    this.#list.checkTime();
    if (!this.#root.hasError) this.#list.add(unknownCommand(node.text, why));
  }
}
