import { BASIC_FILE_TOOLS, BASIC_ROW_TOOLS, listBasicTools } from "./basic-calls.ts";
import { matchesTool } from "./patterns/glob.ts";
import { namesTargets, type Policy, type PolicyRule, readsArgument, restrictsCall } from "./policy.ts";

// Finding what a call reaches and filtering its result both take time, so they are skipped unless a rule needs them.

const FILE_TOOLS = ["list_files", "read_file", ...BASIC_FILE_TOOLS];

/** Whether the ruling on a call of this bundled tool can depend on what it reaches. */
export function needsReach({ rules }: Policy, tool: string): boolean {
  if (listBasicTools(tool).length > 0) return true;
  const changesRows = BASIC_ROW_TOOLS.includes(tool);
  return rules.some((rule) => {
    if (!matchesAnyTool(rule, changesRows ? BASIC_ROW_TOOLS : [tool])) return false;
    const { tables = [], paths = [] } = rule.targets ?? {};
    if (FILE_TOOLS.includes(tool)) return paths.length > 0 || (restrictsCall(rule) && readsArgument(rule, "path"));
    return tables.length > 0 || (changesRows && readsArgument(rule, "table"));
  });
}

/** Whether the tool may have to leave something out of its result or its preview. */
export function needsReadLimits({ rules }: Policy, tool: string): boolean {
  const tools = [tool, ...listBasicTools(tool)];
  return rules.some((rule) => restrictsCall(rule) && tools.some((each) => mayWithhold(rule, each)));
}

/** Whether the rule may keep something out of a preview, unless it is the rule under which the call is approved. */
export function mayRestrictReading(rule: PolicyRule): boolean {
  return restrictsCall(rule) && matchesAnyTool(rule, ["read_file", "query_db"]);
}

function mayWithhold(rule: PolicyRule, tool: string): boolean {
  switch (tool) {
    case "search_files":
      return matchesAnyTool(rule, ["read_file"]) || (matchesAnyTool(rule, [tool]) && namesTargets(rule));
    case "list_files":
      return matchesAnyTool(rule, [tool]) && namesTargets(rule);
    case "edit_file":
      return matchesAnyTool(rule, ["read_file"]);
    case "write_file":
    case "delete_file":
      return matchesAnyTool(rule, ["read_file"]) && (rule.effect === "deny" || namesTargets(rule));
    default:
      return BASIC_ROW_TOOLS.includes(tool) && matchesAnyTool(rule, ["query_db"]);
  }
}

function matchesAnyTool(rule: PolicyRule, tools: string[]): boolean {
  return tools.some((tool) => matchesTool(rule.tools, tool));
}
