import { plainSpaces } from "../../../base/text/spaces.ts";
import { escapeInvisible } from "../../../base/text/visible.ts";
import { splitCommandPattern } from "../patterns/commands.ts";
import type { CommandPattern } from "../policy.ts";
import { type PolicyDiagnostics, quote } from "./diagnostics.ts";
import type { LocatedName } from "./section.ts";

/** A pattern that could match nothing is a fault, as nobody would notice it otherwise. */
export function parseCommandPatterns(names: LocatedName[], diagnostics: PolicyDiagnostics): CommandPattern[] {
  const patterns = names.flatMap((name) => parseCommandPattern(name, diagnostics) ?? []);
  return [...new Map(patterns.map((pattern) => [pattern.text, pattern])).values()].sort((a, b) =>
    a.text < b.text ? -1 : 1,
  );
}

function parseCommandPattern({ text, place }: LocatedName, diagnostics: PolicyDiagnostics): CommandPattern | undefined {
  const fault = (what: string, remedy: string): undefined => diagnostics.fault(place, `${quote(text)} ${what}`, remedy);
  const plain = plainSpaces(text).trim();
  const unquoted = plain.replace(/"[^"]*"|'[^']*'/g, "q");
  if (/[“”„‘’]/.test(unquoted)) return fault("has curly quotes", "use straight ones");
  if (/["']/.test(unquoted)) return fault("has a stray quote", "remove it");
  if (escapeInvisible(plain) !== plain) return fault("has an invisible character", "type it again");
  if (/^Bash\(|:\*$/.test(unquoted) && !/^\S+ (run|run-script) /.test(unquoted))
    return fault("is written for an agent's own settings", 'write the words and then a star, like "git diff *"');
  if (/[;&|<>()`\n]/.test(unquoted))
    return fault("is more than one command", "each part of a script is matched alone, so list the parts");
  if (/^\^|\\|\$|(^|\s)\S*\w \.\*$|\{.*,.*\}/.test(unquoted))
    return fault("is not a pattern of words", "use only * and ?, and a list for several");
  const words = splitCommandPattern(plain);
  if (/^[\w.-]*\w\*$/.test(words.at(-1) ?? "") && !words.at(-1)?.startsWith("-")) {
    const what = `${quote(text)} matches no further words, since its star is part of a word`;
    diagnostics.warn(place, what, `for any arguments, write ${quote(`${plain.slice(0, -1)} *`)}`);
  }
  return { text: plain.replace(/("[^"]*"|'[^']*')|\s+/g, (_, quoted?: string) => quoted ?? " "), words };
}
