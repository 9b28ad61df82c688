import { judgeCall } from "./judge-call.ts";
import { matchesMark } from "./match-rule.ts";
import { matchesTool } from "./patterns/glob.ts";
import { isFallback, type Policy } from "./policy.ts";

/** Whether the policy denies every call of a tool, whatever its arguments. */
export function isAlwaysDenied(policy: Policy, tool: string, free: boolean, readOnly?: boolean): boolean {
  const hasNoCondition = (rule: Policy["rules"][number]): boolean =>
    isFallback({ ...rule, tools: ["*"], readOnly: undefined });
  // A denial with a condition leaves the other calls to the rules after it.
  const deciding = policy.rules.find(
    (rule) =>
      rule.effect &&
      matchesTool(rule.tools, tool) &&
      matchesMark(rule, { free, readOnly }) &&
      (rule.effect !== "deny" || hasNoCondition(rule)),
  );
  return deciding?.effect === "deny" && judgeCall(policy, { tool, args: {}, free, readOnly }).effect === "deny";
}
