import { escapeInvisible } from "../../../base/text/visible.ts";
import { FREE_TOOLS, GATED_TOOLS } from "../../calls/bundled-tools.ts";
import { EFFECT_FIELDS } from "../cel/effect-variable.ts";
import { type CelExpression, compileExpression } from "../cel/expression.ts";
import type { PolicyRule } from "../policy.ts";
import type { RuleParseContext } from "./context.ts";
import { findNearestWord, type PolicyDiagnostics, quote } from "./diagnostics.ts";
import { parseDecision, type RuleSection } from "./parse-decision.ts";
import { parseGate } from "./parse-gate.ts";
import { parsePreviewPlan } from "./parse-preview.ts";
import { parseTargets } from "./parse-targets.ts";
import { parseBoolean, policySchema, ruleSchema } from "./schema.ts";
import { expectMap, type LocatedName, PolicySection } from "./section.ts";
import type { YamlNode } from "./yaml-tree.ts";

const BUNDLED_TOOLS: ReadonlySet<string> = new Set([...FREE_TOOLS, ...GATED_TOOLS]);

/** A rule, and the place where it is written. */
export interface ParsedRule {
  rule: PolicyRule;
  section: RuleSection;
}

/** Undefined if the rule has faults. */
export function parseRule(node: YamlNode, number: number, context: RuleParseContext): ParsedRule | undefined {
  const { diagnostics } = context;
  const faultsBefore = diagnostics.faultCount;
  const map = expectMap(node, "a rule", "it like { tool: write_file, require_approval: true }", diagnostics);
  if (!map) return undefined;
  const misplaced = {
    keys: Object.keys(policySchema.shape),
    remedy: "it belongs at the top level, without indentation",
  };
  const section = new PolicySection(ruleSchema, map, diagnostics, misplaced);
  if (!section.has("tool"))
    diagnostics.fault(map.line, `rule ${number} names no tool`, 'add tool: with a name, a glob or "*"');

  const written = (section.names("tool") ?? []).filter((name) => isPattern(name, diagnostics)).map(({ text }) => text);
  const patterns = sortedSet(written.map((pattern) => pattern.toLowerCase().replace(/\*+/g, "*")));
  const tools = patterns.includes("*") ? ["*"] : patterns;
  const previewNode = section.node("preview");
  const rule: PolicyRule = {
    number,
    tools,
    readOnly: section.get("read_only"),
    targets: parseTargets(section, diagnostics),
    when: parseCondition(section, context),
    effect: parseDecision(section, diagnostics),
    ...parseGate(section, `rule ${number} (${written.join(", ")})`, context),
    minConfidence: section.get("min_confidence"),
    reviewResult: section.get("review_result") ?? false,
    redactFields: sortedSet((section.names("redact_fields") ?? []).map((name) => parseRedactField(name, diagnostics))),
    keepUndo: section.get("keep_undo") ?? true,
    preview: previewNode && parsePreviewPlan(previewNode, tools, context),
  };
  return diagnostics.faultCount === faultsBefore ? { rule, section } : undefined;
}

function parseCondition(section: RuleSection, { cel, diagnostics }: RuleParseContext): CelExpression | undefined {
  const written = section.get("when");
  if (written === undefined) return undefined;
  const source = String(written)
    .trim()
    .replace(/("[^"]*"|'[^']*')|\u00a0/g, (_, string?: string) => string ?? " ");
  const line = section.lineOf("when");
  if (escapeInvisible(source) !== source) {
    return diagnostics.fault(line, `when has an invisible character: ${quote(source)}`, "type it again");
  }
  const compiled = compileExpression(cel, String(parseBoolean(source) ?? source));
  if ("fault" in compiled) return diagnostics.fault(line, `when is not valid CEL (${compiled.fault})`, compiled.remedy);
  const { expression } = compiled;
  const unknown = expression.effectReads?.find((name) => !EFFECT_FIELDS.includes(name));
  if (unknown !== undefined) {
    const meant = findNearestWord(unknown, EFFECT_FIELDS);
    const remedy = meant ? `did you mean effect.${meant}?` : `it has ${EFFECT_FIELDS.join(", ")}`;
    return diagnostics.fault(line, `effect has no field called ${quote(unknown)}`, remedy);
  }
  if (expression.type === "bool" || expression.type === "dyn") return expression;
  const remedy =
    expression.type === "string"
      ? "compare it with something, or remove the inner quotes"
      : "compare it with something";
  return diagnostics.fault(line, `when gives a value of type ${expression.type}, not true or false`, remedy);
}

function isPattern(name: LocatedName, diagnostics: PolicyDiagnostics): boolean {
  if (!isClean(name, diagnostics)) return false;
  // A server's name may have spaces, so a space alone is no fault.
  if (
    name.text
      .toLowerCase()
      .split(/[\s;]+/)
      .filter((word) => word.includes("__") || BUNDLED_TOOLS.has(word)).length > 1
  ) {
    diagnostics.fault(name.place, `${quote(name.text)} runs several tools together`, "put commas between them");
    return false;
  }
  if (!/[{}[\]|^$\\]|^!|(^|_)\.[*+]/.test(name.text)) return true;
  diagnostics.fault(name.place, `${quote(name.text)} is not a glob`, "use only * and ?, and a list for several tools");
  return false;
}

function parseRedactField(name: LocatedName, diagnostics: PolicyDiagnostics): string {
  if (isClean(name, diagnostics) && /[.*[]/.test(name.text)) {
    const what = `${quote(name.text)} hides only a key with exactly that name`;
    diagnostics.warn(name.place, what, "write the innermost key alone, which is found at any depth");
  }
  return name.text.toLowerCase();
}

/** A name with a character that nobody meant would match nothing, and nobody would notice. */
function isClean({ text, place }: LocatedName, diagnostics: PolicyDiagnostics): boolean {
  if (/[“”„‘’]/.test(text)) diagnostics.fault(place, `${quote(text)} has curly quotes`, "use straight ones");
  else if (/"|^'|'$/.test(text)) diagnostics.fault(place, `${quote(text)} has a stray quote`, "remove it");
  else if (escapeInvisible(text) !== text)
    diagnostics.fault(place, `${quote(text)} has an invisible character`, "type it again");
  else return true;
  return false;
}

function sortedSet(texts: string[]): string[] {
  return [...new Set(texts)].sort();
}
