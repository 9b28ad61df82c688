import { createRequire } from "node:module";
import type { Language, Parser } from "web-tree-sitter";
import type { Command } from "../../rules/calls/command.ts";
import { parseScript } from "../../rules/shell/parse-script.ts";

/** Processor time, so that a busy machine gives the same answer as an idle one. */
const MAX_PARSE_MICROSECONDS = 500_000;

let grammar: Promise<{ Parser: typeof Parser; bash: Language }> | undefined;

/** The parts of a shell script. The first call loads the grammar. */
export async function readCommands(script: string): Promise<Command[]> {
  grammar ??= loadGrammar();
  const { Parser, bash } = await grammar;
  const parser = new Parser().setLanguage(bash);
  const start = process.cpuUsage();
  const isLate = (): boolean => process.cpuUsage(start).user > MAX_PARSE_MICROSECONDS;
  try {
    return parseScript(script, (source) => parser.parse(source, null, { progressCallback: isLate }), isLate);
  } finally {
    parser.delete();
  }
}

async function loadGrammar(): Promise<{ Parser: typeof Parser; bash: Language }> {
  const { Language, Parser } = await import("web-tree-sitter");
  await Parser.init();
  const path = createRequire(import.meta.url).resolve("tree-sitter-bash/tree-sitter-bash.wasm");
  return { Parser, bash: await Language.load(path) };
}
