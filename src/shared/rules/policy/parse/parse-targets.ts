import { plainSpaces } from "../../../base/text/spaces.ts";
import { escapeInvisible } from "../../../base/text/visible.ts";
import { normalizePathPattern } from "../patterns/paths.ts";
import { normalizeTableName } from "../patterns/tables.ts";
import type { RuleTargets } from "../policy.ts";
import { type PolicyDiagnostics, quote } from "./diagnostics.ts";
import { parseCommandPatterns } from "./parse-commands.ts";
import type { RuleSection } from "./parse-decision.ts";
import type { LocatedName } from "./section.ts";

/** A rule's `tables`, `paths` and `commands`. A pattern that could match nothing is a fault, as nobody would notice it otherwise. */
export function parseTargets(section: RuleSection, diagnostics: PolicyDiagnostics): RuleTargets | undefined {
  if (!section.has("tables") && !section.has("paths") && !section.has("commands")) return undefined;
  const tables = (section.names("tables") ?? []).flatMap((name) => parseTablePattern(name, diagnostics) ?? []);
  const paths = listItems(section, "paths").flatMap((name) => parsePathPattern(name, diagnostics) ?? []);
  const commands = section.has("commands") && parseCommandPatterns(listItems(section, "commands"), diagnostics);
  return { tables: [...new Set(tables)].sort(), paths: [...new Set(paths)].sort(), ...(commands && { commands }) };
}

/** An item of a list is one pattern, even with a comma in it. */
function listItems(section: RuleSection, key: "paths" | "commands"): LocatedName[] {
  const [node, names = []] = [section.node(key), section.names(key)];
  if (node?.type !== "list" || names.length === 0) return names;
  return node.items.flatMap((item) => (item.type === "scalar" ? [{ text: item.text.trim(), place: item.line }] : []));
}

function parseTablePattern({ text, place }: LocatedName, diagnostics: PolicyDiagnostics): string | undefined {
  const fault = (what: string, remedy: string): undefined => diagnostics.fault(place, `${quote(text)} ${what}`, remedy);
  const pattern = normalizeTableName(plainSpaces(text)).replace(/\*+/g, "*");
  const parts = pattern.split(".");
  if (/[“”„‘’]|^'|'$/.test(text)) return fault("has a stray quote", "remove it");
  if (escapeInvisible(pattern) !== pattern) return fault("has an invisible character", "type it again");
  if (/[{}|^\\%;]|^!|\$$/.test(pattern)) return fault("is not a glob", "use only * and ?, and a list for several");
  if (parts.length > 2 || parts.includes("")) return fault("is not a table's name", "write table or schema.table");
  return pattern;
}

function parsePathPattern({ text, place }: LocatedName, diagnostics: PolicyDiagnostics): string | undefined {
  const fault = (what: string, remedy: string): undefined => diagnostics.fault(place, `${quote(text)} ${what}`, remedy);
  const pattern = normalizePathPattern(text);
  const fromWorkspace = 'write it from the workspace down, like "reports/**"';
  if (/^["'“”„‘’]|["'“”‘’]$/.test(text)) return fault("has a stray quote", "remove it");
  if (escapeInvisible(plainSpaces(text)) !== plainSpaces(text))
    return fault("has an invisible character", "type it again");
  if (/\{.*,.*\}|\||^[!^]/.test(text)) return fault("is not a glob", "use only *, ** and ?, and a list for several");
  if (/^(~|[a-z]:)\/|(^|\/)\.\.(\/|$)/i.test(pattern)) return fault("is outside the workspace", fromWorkspace);
  if (/^[/\\]/.test(text)) diagnostics.warn(place, `${quote(text)} is read as ${quote(pattern)}`, fromWorkspace);
  if (/^\*[^/]*[^*/]$/.test(pattern) || /[^/]\*\*|\*\*[^/]/.test(pattern)) {
    const what = `${quote(text)} does not look into other folders`;
    diagnostics.warn(place, what, 'for any depth, give ** a place of its own, as in "**/*.pem"');
  }
  return pattern;
}
