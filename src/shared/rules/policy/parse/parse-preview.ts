import type { JsonObject } from "../../../base/json.ts";
import { FREE_TOOLS, GATED_TOOLS } from "../../calls/bundled-tools.ts";
import { type CelExpression, compileExpression } from "../cel/expression.ts";
import { isGlob } from "../patterns/glob.ts";
import { type ArgumentTemplate, type PreviewPlan, printTemplates } from "../preview-plan.ts";
import type { RuleParseContext } from "./context.ts";
import { quote } from "./diagnostics.ts";
import { parseBoolean, rulePreviewSchema } from "./schema.ts";
import { dropDuplicateKeys, expectMap, PolicySection } from "./section.ts";
import type { YamlNode } from "./yaml-tree.ts";

const EXAMPLE = '{ tool: fs__read_text_file, args: { path: "{{ args.path }}" } } or { dry_run: { dryRun: true } }';

/** `tools` are the patterns of the rule that has this preview. */
export function parsePreviewPlan(node: YamlNode, tools: string[], context: RuleParseContext): PreviewPlan | undefined {
  const { diagnostics } = context;
  const map = expectMap(node, "preview", EXAMPLE, diagnostics);
  if (!map) return undefined;
  const section = new PolicySection(rulePreviewSchema, map, diagnostics);
  const fieldsOf = (key: "args" | "dry_run"): Record<string, ArgumentTemplate> | undefined => {
    const fields = section.get(key) && section.node(key);
    return fields?.type === "map" ? parseTemplateFields(fields, context) : undefined;
  };
  const tool = section.get("tool");
  const args = fieldsOf("args");
  const switches = fieldsOf("dry_run");
  const dryRun = switches && parseDryRun(printTemplates(switches), tools, section.lineOf("dry_run"), context);

  const fault = (what: string, remedy: string): undefined => diagnostics.fault(section.lineOf("tool"), what, remedy);
  if (!section.has("tool") && (section.has("args") || map.entries.length === 0)) {
    return fault("this preview names no tool", `write ${EXAMPLE}`);
  }
  if (tool === undefined) return dryRun && { dryRun };
  if (!/^\S+$/.test(tool) || isGlob(tool))
    return fault(`${quote(tool)} is not the name of one tool`, "name it in full");
  if (GATED_TOOLS.some((gated) => gated === tool.toLowerCase())) {
    return fault(`a preview would run ${tool} before anyone has approved`, "name a tool that only reads");
  }
  if (!tools.includes(tool.toLowerCase())) return { read: { tool, args: args ?? {} }, ...(dryRun && { dryRun }) };
  if (!section.has("dry_run")) {
    return fault(
      `a preview would run ${tool} itself before anyone has approved`,
      "name a tool that only reads, or use dry_run",
    );
  }
  if (section.has("args"))
    return fault("a dry run takes the call's own arguments", "remove args, or name another tool");
  return dryRun && { dryRun };
}

function parseDryRun(
  switches: JsonObject,
  tools: string[],
  line: number,
  { diagnostics }: RuleParseContext,
): JsonObject | undefined {
  const bundled = [...FREE_TOOLS, ...GATED_TOOLS].find((name) => tools.includes(name));
  if (bundled)
    return diagnostics.fault(line, `${bundled} has no dry run`, "remove it: bundled tools preview themselves");
  if (Object.keys(switches).length === 0) {
    return diagnostics.fault(
      line,
      "an empty dry_run would be the real call",
      "write the tool's switch, such as { dryRun: true }",
    );
  }
  if (JSON.stringify(switches).includes("{{")) {
    return diagnostics.fault(
      line,
      "with {{ }} in dry_run, the caller would decide whether it is dry",
      "write fixed values",
    );
  }
  return switches;
}

function parseTemplateFields(
  node: YamlNode & { type: "map" },
  context: RuleParseContext,
): Record<string, ArgumentTemplate> {
  const entries = dropDuplicateKeys(node.entries, context.diagnostics).sort((a, b) => (a.key < b.key ? -1 : 1));
  return Object.fromEntries(entries.map((entry) => [entry.key, parseTemplate(entry.node, context)]));
}

function parseTemplate(node: YamlNode, context: RuleParseContext): ArgumentTemplate {
  switch (node.type) {
    case "faulty":
      return { type: "literal", value: null };
    case "list":
      return { type: "list", items: node.items.map((item) => parseTemplate(item, context)) };
    case "map":
      return { type: "map", fields: parseTemplateFields(node, context) };
    case "scalar": {
      const value = (node.quoted ? undefined : parseBoolean(node.text)) ?? node.value;
      if (typeof value !== "string") return { type: "literal", value };
      return { type: "text", pieces: parseTemplateText(value, node.line, context) };
    }
  }
}

function parseTemplateText(
  text: string,
  line: number,
  { cel, diagnostics }: RuleParseContext,
): (string | CelExpression)[] {
  const [lead = "", ...opened] = text.split("{{");
  const pieces: (string | CelExpression)[] = [lead];
  for (const part of opened) {
    const end = part.search(/\}\}(?!\})/);
    const compiled =
      end < 0 ? { fault: "it is never closed", remedy: "add }}" } : compileExpression(cel, part.slice(0, end));
    if ("expression" in compiled) pieces.push(compiled.expression, part.slice(end + 2));
    else diagnostics.fault(line, `a {{ in ${quote(text)} does not hold valid CEL (${compiled.fault})`, compiled.remedy);
  }
  return pieces.filter((piece) => piece !== "");
}
