import { isDeepStrictEqual } from "node:util";
import { FREE_TOOLS, GATED_TOOLS } from "../../calls/bundled-tools.ts";
import { AGENT_TOOLS, findAgentTool } from "../../calls/coding-agents.ts";
import { listBasicTools } from "../basic-calls.ts";
import { coversCommandPattern } from "../patterns/commands.ts";
import { isGlob, matchesTool } from "../patterns/glob.ts";
import { isFallback, type PolicyRule, waivesApproval } from "../policy.ts";
import { findNearestWord, type PolicyDiagnostics, quote } from "./diagnostics.ts";
import { EarlierRules } from "./earlier-rules.ts";
import type { ParsedRule } from "./parse-rule.ts";

const ARGUMENTS: Record<string, string[]> = {
  list_files: ["path"],
  read_file: ["path"],
  search_files: ["query"],
  describe_db: ["table", "search"],
  query_db: ["sql"],
  write_file: ["path", "content"],
  delete_file: ["path"],
  update_db: ["table", "where", "set"],
  delete_db_record: ["table", "where"],
  change_db: ["sql"],
  import_csv: ["path", "table", "date_order", "decimal_mark"],
  export_csv: ["sql", "path"],
  edit_file: ["path", "edits"],
  move_file: ["from", "to"],
  delete_folder: ["path"],
  ask_human: ["question", "options", "multiple"],
};

/**
 * Reports rules that are valid but cannot do what their author meant. `rules` are in the order in which they are tried.
 */
export function lintRules(rules: ParsedRule[], diagnostics: PolicyDiagnostics): void {
  const earlier = new EarlierRules();
  for (const written of rules) {
    const constant = constantValue(written.rule);
    if (constant === false) {
      const what = `rule ${written.rule.number} can never match, because its when is always false`;
      diagnostics.warn(written.section.lineOf("when"), what, "correct it, or remove the rule");
    } else {
      lintShadowedRule(written, earlier, diagnostics);
    }
    lintNames(written, diagnostics);
    lintReadOnly(written, diagnostics);
    lintPaths(written, diagnostics);
    lintTargets(written, diagnostics);
    lintCommands(written, earlier, diagnostics);
    lintEffect(written, diagnostics);
    lintPreview(written, earlier, diagnostics);
    if (written.rule.effect === "gate" && written.rule.minConfidence !== undefined) {
      const what = "min_confidence changes nothing where approval is always required";
      diagnostics.warn(
        written.section.lineOf("min_confidence"),
        what,
        "add auto_approve: true to spare confident calls",
      );
    }
    earlier.add(written.rule, constant === true && written.rule.readOnly === undefined && !written.rule.targets);
  }
}

/** The value of the rule's condition, where that does not depend on the arguments. */
function constantValue({ when }: PolicyRule): unknown {
  const result = when?.evaluate({}) ?? { value: true };
  return "value" in result ? result.value : undefined;
}

function lintShadowedRule({ rule, section }: ParsedRule, earlier: EarlierRules, diagnostics: PolicyDiagnostics): void {
  const onlyRedacts = !rule.effect && !rule.reviewResult && !rule.preview && rule.minConfidence === undefined;
  if (onlyRedacts && (rule.redactFields.length > 0 || !rule.keepUndo) && Object.keys(rule.settings).length === 0)
    return;
  const shadows = rule.tools.map((pattern) =>
    earlier.firstCovering(
      pattern,
      ({ rule: other, always }) =>
        (always || matchesTheSame(other, rule)) &&
        (other.effect || (waivesApproval(rule) && !FREE_TOOLS.some((free) => free === pattern))),
    ),
  );
  const first = shadows[0]?.rule;
  if (!first || shadows.includes(undefined)) return;
  if (!first.effect) {
    const what = `rule ${rule.number} cannot waive approval, because ${first.gate.rule} matches first and does not`;
    diagnostics.warn(
      section.line,
      what,
      `move rule ${first.number} below it: its ${first.keepUndo ? "redact_fields apply" : "keep_undo applies"} from anywhere`,
    );
  } else if (isFallback(rule)) {
    const what = isFallback(first)
      ? `is a second fallback, after rule ${first.number}`
      : `can never match after rule ${first.number}`;
    diagnostics.warn(section.line, `rule ${rule.number} ${what}`, "keep one of them");
  } else {
    const what = `rule ${rule.number} can never match, because ${first.gate.rule} takes its calls first`;
    diagnostics.warn(section.line, what, `move it above rule ${first.number}, or remove it`);
  }
}

/** Whether `earlier` matches every call that `rule` does, by their conditions, tables and paths. */
function matchesTheSame(earlier: PolicyRule, rule: PolicyRule): boolean {
  if (earlier.when?.text !== rule.when?.text) return false;
  if (earlier.readOnly !== undefined && earlier.readOnly !== rule.readOnly) return false;
  if (!earlier.targets) return true;
  return isDeepStrictEqual(earlier.targets, rule.targets) && (!waivesApproval(earlier) || waivesApproval(rule));
}

function lintTargets({ rule, section }: ParsedRule, diagnostics: PolicyDiagnostics): void {
  for (const [key, tools] of [
    ["tables", ["query_db", "update_db", "delete_db_record"]],
    ["paths", ["list_files", "read_file", "search_files", "write_file", "delete_file"]],
  ] as const) {
    if (!rule.targets?.[key].length) continue;
    const unseen = key === "paths" ? rule.tools.filter((tool) => !isForCodingAgents(tool)) : rule.tools;
    const other = unseen.find(isForOtherTools);
    if (other) {
      const result = waivesApproval(rule)
        ? "this rule lets none of its calls through"
        : `this rule also applies to each of its calls that has no ${key.slice(0, -1)} or ${key} argument`;
      const what = `Holdpoint cannot see which ${key} ${quote(other)} reaches, so ${result}`;
      diagnostics.warn(section.lineOf(key), what, "to judge it by its own arguments, give it a rule with when");
    } else if (
      unseen.length === rule.tools.length &&
      !Object.keys(ARGUMENTS).some((tool) => matchesTool(rule.tools, tool) && doesWorkOf(tool, tools))
    ) {
      diagnostics.warn(section.lineOf(key), `none of this rule's tools reaches ${key}`, `${tools.join(", ")} do`);
    }
  }
}

function isForCodingAgents(pattern: string): boolean {
  return findAgentTool(pattern) !== undefined || AGENT_TOOLS.some((tool) => matchesTool([pattern], tool));
}

function lintCommands({ rule, section }: ParsedRule, earlier: EarlierRules, diagnostics: PolicyDiagnostics): void {
  const line = section.lineOf("commands");
  const { commands, paths = [] } = rule.targets ?? {};
  const misnamed = rule.tools.find((tool) => /^(claude|codex|gemini|\*)__(bash|run_shell_command)$/.test(tool));
  if (misnamed && (commands || !misnamed.startsWith("*")))
    diagnostics.warn(
      section.lineOf("tool"),
      `no hook asks about ${quote(misnamed)}`,
      `write ${misnamed.replace(/__.*/, "__shell")}`,
    );
  if (!commands && paths.length > 0 && waivesApproval(rule) && rule.tools.every((tool) => tool.endsWith("__shell")))
    diagnostics.warn(section.lineOf("paths"), "paths alone let no command through", "list its commands as well");
  if (commands && rule.tools.every((tool) => Object.hasOwn(ARGUMENTS, tool)))
    diagnostics.warn(line, "none of this rule's tools has a command argument", 'a coding agent\'s is "*__shell"');
  for (const { text, words } of waivesApproval(rule) ? [] : (commands ?? [])) {
    const allowsIt = ({ rule: other }: { rule: PolicyRule }): boolean | undefined =>
      waivesApproval(other) &&
      !other.when &&
      other.targets?.paths.length === 0 &&
      other.targets.commands?.some((pattern) => coversCommandPattern(pattern.words, words));
    const first = rule.tools.map((tool) => earlier.firstCovering(tool, allowsIt)).find(Boolean)?.rule;
    if (first)
      diagnostics.warn(
        line,
        `${first.gate.rule} lets ${quote(text)} through first`,
        `move this rule above rule ${first.number}`,
      );
  }
}

function isForOtherTools(pattern: string): boolean {
  return ![...Object.keys(ARGUMENTS), "undo"].some((tool) => matchesTool([pattern], tool));
}

function doesWorkOf(tool: string, basicTools: readonly string[]): boolean {
  return [tool, ...listBasicTools(tool)].some((name) => basicTools.includes(name));
}

/** Only the bundled tools measure their effect. */
function lintEffect({ rule, section }: ParsedRule, diagnostics: PolicyDiagnostics): void {
  const other = rule.tools.find(isForOtherTools);
  if (!other) return;
  const what = `Holdpoint cannot measure the effect of ${quote(other)}`;
  if (rule.when?.effectReads)
    diagnostics.warn(section.lineOf("when"), `${what}, so the stricter result applies`, "judge it by its args");
  if (rule.gate.standing)
    diagnostics.warn(
      section.lineOf("standing"),
      `${what}, so it gets no standing approvals`,
      "use standing for the bundled tools",
    );
}

function lintReadOnly({ rule, section }: ParsedRule, diagnostics: PolicyDiagnostics): void {
  if (rule.readOnly === undefined) return;
  const line = section.lineOf("read_only");
  const never = rule.tools.find((tool) => (rule.readOnly ? GATED_TOOLS : FREE_TOOLS).some((each) => each === tool));
  if (never) {
    const what = `this rule never matches ${never}, which ${rule.readOnly ? "is not read-only" : "is read-only"}`;
    diagnostics.warn(line, what, "read_only selects tools and does not restrict them, so remove it");
  } else if (rule.readOnly && waivesApproval(rule) && rule.tools.includes("*")) {
    const what = "this rule lets through whatever any server or API caller marks as read-only";
    diagnostics.warn(line, what, 'name the servers that you trust, as in "crm__*"');
  }
}

function lintNames({ rule, section }: ParsedRule, diagnostics: PolicyDiagnostics): void {
  const bundled = new Map(Object.entries(ARGUMENTS));
  for (const tool of rule.tools) {
    const near =
      isGlob(tool) || tool.includes("__") || bundled.has(tool)
        ? undefined
        : findNearestWord(tool, [...bundled.keys()], 2);
    if (near)
      diagnostics.warn(section.lineOf("tool"), `no bundled tool is called ${quote(tool)}`, `did you mean ${near}?`);
    const known = bundled.get(tool);
    if (!known) continue;
    for (const name of rule.when?.reads.filter((read) => !known.includes(read)) ?? []) {
      const meant = findNearestWord(name, known);
      const remedy = meant ? `did you mean args.${meant}?` : `it has ${known.join(", ") || "none"}`;
      diagnostics.warn(section.lineOf("when"), `${tool} has no argument called ${quote(name)}`, remedy);
    }
  }
}

/** A rule that denies reading "./hr/" would let every such read through. */
function lintPaths({ rule, section }: ParsedRule, diagnostics: PolicyDiagnostics): void {
  const fileTools = Object.entries(ARGUMENTS).flatMap(([tool, names]) => (names.includes("path") ? [tool] : []));
  // A glob may be meant for another server's tools as well, whose paths are judged as they are written.
  if (!rule.tools.some((tool) => fileTools.includes(tool))) return;
  for (const path of rule.when?.findComparedPrefixes("path").filter((text) => /^\.{0,2}\//.test(text)) ?? []) {
    const what = `a bundled tool's path never begins with ${quote(path)}`;
    diagnostics.warn(section.lineOf("when"), what, 'write it from the workspace down, like "reports/"');
  }
}

/** A glob can cover the very tool that previews it. A call of that tool would then be run as its own preview. */
function lintPreview({ rule, section }: ParsedRule, earlier: EarlierRules, diagnostics: PolicyDiagnostics): void {
  const tool = rule.preview?.read?.tool;
  if (tool === undefined || !matchesTool(rule.tools, tool)) return;
  if (earlier.firstCovering(tool.toLowerCase(), (other) => other.always && other.rule.effect)) return;
  const what = `this rule also covers ${tool}, which its preview would run before anyone has approved`;
  diagnostics.fault(section.lineOf("preview"), what, `narrow the glob, or give ${tool} a rule of its own above`);
}
