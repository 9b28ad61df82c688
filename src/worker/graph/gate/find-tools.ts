import type { Policy } from "../../../shared/rules/policy/policy.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { CallOutcome } from "../../../shared/rules/runs/step.ts";
import type { ToolInfo } from "../../mcp/common/toolbox.ts";
import { keepUsableTools, listAllTools } from "../../planners/offered-tools.ts";
import { MAX_OFFERED_TOOLS } from "../../planners/planner.ts";
import { describeFoundTools, readQuery, searchTools } from "../../planners/search-tools.ts";
import type { RunContext } from "../state/context.ts";

/** No rule applies to `search_tools`: it tells the planner only what a shorter list of tools would have. */
export async function answerToolSearch(call: ProposedCall, { toolbox, policy }: RunContext): Promise<CallOutcome> {
  const query = readQuery(call.arguments);
  if (!query) return { outcome: "invalid_arguments", content: "Give `query`, with a few keywords." };
  const tools = keepUsableTools(await listAllTools(toolbox), policy.current());
  return { outcome: "ok", content: describeFoundTools(tools, query) };
}

export function describeUnknownTool(name: string, tools: ToolInfo[], policy: Policy): string {
  const names = keepUsableTools(tools, policy).map((tool) => tool.name);
  const others =
    names.length > MAX_OFFERED_TOOLS ? `Look for one with ${searchTools.name}.` : `The tools are: ${names.join(", ")}.`;
  return `There is no tool named ${JSON.stringify(name)}. ${others}`;
}
