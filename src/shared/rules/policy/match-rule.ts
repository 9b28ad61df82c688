import type { JsonObject } from "../../base/json.ts";
import { ASK_HUMAN, FREE_TOOLS } from "../calls/bundled-tools.ts";
import type { EffectSummary } from "../calls/effect-summary.ts";
import { NO_CHANGE } from "./cel/effect-variable.ts";
import { describeCelType } from "./cel/environment.ts";
import { matchTargets } from "./match-targets.ts";
import { matchesTool } from "./patterns/glob.ts";
import type { PolicyRule } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

const READING_TOOLS: readonly string[] = [...FREE_TOOLS, ASK_HUMAN];
const NO_ARGUMENTS: JsonObject = {};

/** The result of matching one rule against one call. */
export type RuleMatch =
  | { rule: PolicyRule; result: "other_tool" | "other_mark" | "other_target" | "condition_false" | "match" }
  | { rule: PolicyRule; result: "unevaluable" | "unknown_reach"; fault: string };

/** Matches the rules in order, and stops at the first that certainly matches and makes a decision. */
export function matchRules(rules: PolicyRule[], input: PolicyInput): RuleMatch[] {
  const matches: RuleMatch[] = [];
  for (const rule of rules) {
    const match = matchRule(rule, input);
    matches.push(match);
    if (match.result === "match" && rule.effect) break;
  }
  return matches;
}

export function matchRule(rule: PolicyRule, input: PolicyInput): RuleMatch {
  if (!matchesTool(rule.tools, input.tool)) return { rule, result: "other_tool" };
  if (!matchesMark(rule, input)) return { rule, result: "other_mark" };
  const args = visibleArguments(rule, input);
  const reaches = matchTargets(rule, args === input.args ? input : { ...input, args });
  if (!reaches) return { rule, result: "other_target" };
  const match = matchCondition(rule, input, args);
  return reaches === true || match.result !== "match" ? match : { rule, result: "unknown_reach", fault: reaches.doubt };
}

export function matchesMark(
  rule: PolicyRule,
  { free, readOnly = false }: Pick<PolicyInput, "free" | "readOnly">,
): boolean {
  return rule.readOnly === undefined || rule.readOnly === (free || readOnly);
}

function matchCondition(rule: PolicyRule, input: PolicyInput, args: JsonObject): RuleMatch {
  if (!rule.when) return { rule, result: "match" };
  const { tool, unknownArgs, spellings } = input;
  const result = rule.when.evaluateInEveryForm({ tool, args, unknownArgs, spellings, effect: knownEffect(input) });
  // Until the effect is known, the more lenient result applies, so that only a certain denial prevents the rehearsal.
  if ("fault" in result && input.effect === "pending" && rule.when.effectReads)
    return { rule, result: rule.effect && rule.effect !== "deny" ? "match" : "condition_false" };
  if ("fault" in result) return { rule, result: "unevaluable", fault: result.fault };
  if (typeof result.value === "boolean") return { rule, result: result.value ? "match" : "condition_false" };
  return { rule, result: "unevaluable", fault: `it gives ${describeCelType(result.value)}, not true or false` };
}

/** A glob's condition on `args.table` is about the rows of that table, and `describe_db` shows none. */
function visibleArguments({ tools }: PolicyRule, { tool, args, free }: PolicyInput): JsonObject {
  return tool === "describe_db" && free && !tools.includes(tool) ? NO_ARGUMENTS : args;
}

function knownEffect({ tool, free, effect }: PolicyInput): EffectSummary | undefined {
  if (effect) return effect === "pending" ? undefined : effect;
  return free && READING_TOOLS.includes(tool) ? NO_CHANGE : undefined;
}
