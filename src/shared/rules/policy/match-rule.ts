import { describeCelType } from "./cel/environment.ts";
import { matchTargets } from "./match-targets.ts";
import { matchesTool } from "./patterns/glob.ts";
import type { PolicyRule } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

/** The result of matching one rule against one call. */
export type RuleMatch =
  | { rule: PolicyRule; result: "other_tool" | "other_target" | "condition_false" | "match" }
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

function matchRule(rule: PolicyRule, input: PolicyInput): RuleMatch {
  if (!matchesTool(rule.tools, input.tool)) return { rule, result: "other_tool" };
  const reaches = matchTargets(rule, input);
  if (!reaches) return { rule, result: "other_target" };
  const match = matchCondition(rule, input);
  return reaches === true || match.result !== "match" ? match : { rule, result: "unknown_reach", fault: reaches.doubt };
}

function matchCondition(rule: PolicyRule, input: PolicyInput): RuleMatch {
  const result = rule.when?.evaluateInEveryForm(input) ?? { value: true };
  if ("fault" in result) return { rule, result: "unevaluable", fault: result.fault };
  if (typeof result.value === "boolean") return { rule, result: result.value ? "match" : "condition_false" };
  return { rule, result: "unevaluable", fault: `it gives ${describeCelType(result.value)}, not true or false` };
}
