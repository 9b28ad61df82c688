import { describeCelType } from "./cel/environment.ts";
import { matchTargets } from "./match-targets.ts";
import { matchesTool } from "./patterns/glob.ts";
import type { PolicyRule } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

/** One rule held against one call. */
export type RuleMatch =
  | { rule: PolicyRule; result: "other_tool" | "other_target" | "condition_false" | "match" }
  | { rule: PolicyRule; result: "unevaluable" | "unknown_reach"; fault: string };

/** The rules in their order, up to the first that settles the call: one that surely matches and has an effect. */
export function matchRules(rules: PolicyRule[], subject: PolicyInput): RuleMatch[] {
  const composed = withComposedPath(subject);
  const trials: RuleMatch[] = [];
  for (const rule of rules) {
    const trial = matchRule(rule, composed);
    trials.push(trial);
    if (trial.result === "match" && rule.effect) break;
  }
  return trials;
}

/** A name is the same whether its accents are characters of their own, as a Mac stores them, or not. */
function withComposedPath(subject: PolicyInput): PolicyInput {
  const { path } = subject.args;
  if (typeof path !== "string" || path === path.normalize()) return subject;
  return { ...subject, args: { ...subject.args, path: path.normalize() } };
}

function matchRule(rule: PolicyRule, subject: PolicyInput): RuleMatch {
  if (!matchesTool(rule.tools, subject.tool)) return { rule, result: "other_tool" };
  const reaches = matchTargets(rule, subject);
  if (!reaches) return { rule, result: "other_target" };
  const trial = matchCondition(rule, subject);
  return reaches === true || trial.result !== "match" ? trial : { rule, result: "unknown_reach", fault: reaches.doubt };
}

function matchCondition(rule: PolicyRule, subject: PolicyInput): RuleMatch {
  const result = rule.when?.evaluate(subject) ?? { value: true };
  if ("fault" in result) return { rule, result: "unevaluable", fault: result.fault };
  if (typeof result.value === "boolean") return { rule, result: result.value ? "match" : "condition_false" };
  return { rule, result: "unevaluable", fault: `it gives ${describeCelType(result.value)}, not true or false` };
}
