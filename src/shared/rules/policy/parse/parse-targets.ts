import { plainSpaces } from "../../../base/text/spaces.ts";
import { visible } from "../../../base/text/visible.ts";
import { tidyPathPattern } from "../patterns/paths.ts";
import { foldTable } from "../patterns/tables.ts";
import type { Targets } from "../policy.ts";
import { type Findings, quote } from "./diagnostics.ts";
import type { RuleSection } from "./parse-decision.ts";
import type { Name } from "./section.ts";

/** A rule's `tables` and `paths`. A pattern that could match nothing is a fault, as nobody would notice it otherwise. */
export function readTargets(section: RuleSection, findings: Findings): Targets | undefined {
  if (!section.has("tables") && !section.has("paths")) return undefined;
  const tables = (section.names("tables") ?? []).flatMap((name) => readTable(name, findings) ?? []);
  const paths = pathsIn(section).flatMap((name) => readPath(name, findings) ?? []);
  return { tables: [...new Set(tables)].sort(), paths: [...new Set(paths)].sort() };
}

/** An item of a list is one path, even with a comma in it. */
function pathsIn(section: RuleSection): Name[] {
  const [node, names = []] = [section.node("paths"), section.names("paths")];
  if (node?.type !== "list" || names.length === 0) return names;
  return node.items.flatMap((item) => (item.type === "scalar" ? [{ text: item.text.trim(), place: item.line }] : []));
}

function readTable({ text, place }: Name, findings: Findings): string | undefined {
  const fault = (what: string, remedy: string): undefined => findings.fault(place, `${quote(text)} ${what}`, remedy);
  const pattern = foldTable(plainSpaces(text)).replace(/\*+/g, "*");
  const parts = pattern.split(".");
  if (/[“”„‘’]|^'|'$/.test(text)) return fault("has a stray quote", "remove it");
  if (visible(pattern) !== pattern) return fault("has an invisible character", "type it again");
  if (/[{}|^\\%;]|^!|\$$/.test(pattern)) return fault("is not a glob", "use only * and ?, and a list for several");
  if (parts.length > 2 || parts.includes("")) return fault("is not a table's name", "write table or schema.table");
  return pattern;
}

function readPath({ text, place }: Name, findings: Findings): string | undefined {
  const fault = (what: string, remedy: string): undefined => findings.fault(place, `${quote(text)} ${what}`, remedy);
  const pattern = tidyPathPattern(text);
  const fromWorkspace = 'write it from the workspace down, like "reports/**"';
  if (/^["'“”„‘’]|["'“”‘’]$/.test(text)) return fault("has a stray quote", "remove it");
  if (visible(plainSpaces(text)) !== plainSpaces(text)) return fault("has an invisible character", "type it again");
  if (/\{.*,.*\}|\||^[!^]/.test(text)) return fault("is not a glob", "use only *, ** and ?, and a list for several");
  if (/^(~|[a-z]:)\/|(^|\/)\.\.(\/|$)/i.test(pattern)) return fault("is outside the workspace", fromWorkspace);
  if (/^[/\\]/.test(text)) findings.warn(place, `${quote(text)} is read as ${quote(pattern)}`, fromWorkspace);
  if (/^\*[^/]*[^*/]$/.test(pattern) || /[^/]\*\*|\*\*[^/]/.test(pattern)) {
    const what = `${quote(text)} does not look into other folders`;
    findings.warn(place, what, 'for any depth, give ** a place of its own, as in "**/*.pem"');
  }
  return pattern;
}
