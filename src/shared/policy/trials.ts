import { kindOf } from "./cel/dialect.ts";
import { matchesTool } from "./glob.ts";
import type { Policy, Rule } from "./policy.ts";
import type { Subject } from "./ruling.ts";

/** One rule held against one call. */
export type Trial =
  | { rule: Rule; result: "other_tool" | "condition_false" | "match" }
  | { rule: Rule; result: "unevaluable"; fault: string };

/** The rules in their order, up to the first that settles the call: one that surely matches and has an effect. */
export function trialsOf(policy: Policy, subject: Subject): Trial[] {
  const trials: Trial[] = [];
  for (const rule of policy.rules) {
    const trial = tryRule(rule, subject);
    trials.push(trial);
    if (trial.result === "match" && rule.effect) break;
  }
  return trials;
}

function tryRule(rule: Rule, subject: Subject): Trial {
  if (!matchesTool(rule.tools, subject.tool)) return { rule, result: "other_tool" };
  const result = rule.when?.evaluate(subject) ?? { value: true };
  if ("fault" in result) return { rule, result: "unevaluable", fault: result.fault };
  if (typeof result.value === "boolean") return { rule, result: result.value ? "match" : "condition_false" };
  return { rule, result: "unevaluable", fault: `it gives ${kindOf(result.value)}, not true or false` };
}
