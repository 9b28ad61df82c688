import { findReadTool } from "../calls/coding-agents.ts";
import { judgeCall } from "./judge-call.ts";
import type { Policy } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

/** Whether reading the file that a coding agent would replace is denied, or is held back by a rule on its path. */
export function withholdsOldText(policy: Policy, { tool, args, reach }: PolicyInput): boolean {
  const paths = reach?.paths?.map((path) => ({ ...path, access: "read" as const }));
  const read = { tool: findReadTool(tool), args: { file_path: args.file_path ?? null }, reach: { ...reach, paths } };
  const { effect, gates } = judgeCall(policy, { ...read, free: false });
  const byPath = policy.rules.filter(({ targets }) => targets?.paths.length).map(({ gate }) => gate.rule);
  return effect === "deny" || (effect === "gate" && gates.some(({ rule }) => byPath.includes(rule)));
}
