import { isJsonObject, type JsonObject } from "../../../shared/base/json.ts";
import { findCommandReach } from "../../../shared/operations/reach/find-reach.ts";
import { RESOLVE_TOOL } from "../../../shared/rules/calls/bundled-tools.ts";
import { checkArguments } from "../../../shared/rules/calls/check-arguments.ts";
import { type LinkedFile, linkedFileSchema, type Reach, reachSchema } from "../../../shared/rules/calls/reach.ts";
import { listFoundPaths } from "../../../shared/rules/policy/found-files.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";
import { needsReach } from "../../../shared/rules/policy/tool-needs.ts";
import { splitToolName } from "../../mcp/common/tool-names.ts";
import type { Toolbox, ToolInfo, ToolReply } from "../../mcp/common/toolbox.ts";
import { listAllTools } from "../../planners/offered-tools.ts";
import { type CallFault, toCallFault } from "./call-fault.ts";
import { describeUnknownTool } from "./find-tools.ts";

/** Checks a call against its tool's schema, puts its arguments in canonical form, and finds what it reaches. */
export async function resolveCall(
  toolbox: Toolbox,
  name: string,
  args: JsonObject,
  policy: Policy,
): Promise<{ tool: ToolInfo; args: JsonObject; reach?: Reach } | CallFault> {
  const tools = await listAllTools(toolbox, name);
  const tool = tools.find((candidate) => candidate.name === name);
  if (!tool) {
    const missingLogin = toolbox.listMissingLogins?.().get(splitToolName(name).server ?? "");
    return { outcome: "unknown_tool", content: missingLogin ?? describeUnknownTool(name, tools, policy) };
  }
  const problems = checkArguments(tool.inputSchema, args).map(({ field, message }) =>
    field ? `${field}: ${message}` : message,
  );
  if (problems.length > 0) {
    return { outcome: "invalid_arguments", content: `The arguments do not fit ${name}.\n${problems.join("\n")}` };
  }
  if (!tool.bundled) return { tool, args, reach: await findCommandReach(name, args) };
  const resolve = (reach: boolean): Promise<ToolReply> => toolbox.call(RESOLVE_TOOL, { tool: name, args, reach });
  const needed = needsReach(policy, name);
  const useful = !needed && mayNeedReachLater(policy, tool, args);
  let result = await resolve(needed || useful);
  if (useful && result.type === "error") result = await resolve(false);
  const resolved = result.type === "ok" ? result.structured : undefined;
  if (!isJsonObject(resolved?.args)) return toCallFault(result);
  return {
    tool,
    args: resolved.args,
    reach: resolved.reach === undefined ? undefined : reachSchema.parse(resolved.reach),
  };
}

/** What the policy is told of whether a tool only reads. */
export function readMarks({ readOnly, markedReadOnly }: ToolInfo): { free: boolean; readOnly: boolean | undefined } {
  return { free: readOnly, readOnly: markedReadOnly };
}

/** The files in a search's or a listing's result that have other names. Undefined if the tools cannot say. */
export async function findLinkedFiles(
  toolbox: Toolbox,
  { tool, args }: { tool: string; args: JsonObject },
  output: string,
): Promise<LinkedFile[] | undefined> {
  const found = listFoundPaths(tool, output);
  if (found.length === 0) return undefined;
  const reply = await toolbox.call(RESOLVE_TOOL, { tool, args, found });
  return reply.type === "ok" ? linkedFileSchema.array().optional().parse(reply.structured?.linkedFiles) : undefined;
}

/** While a change of rows or a result waits for people, the policy may gain a rule on one of its tables or files. */
function mayNeedReachLater(policy: Policy, { name, readOnly }: ToolInfo, args: JsonObject): boolean {
  if (!("table" in args || "sql" in args || (readOnly && "path" in args))) return false;
  // Any change of rows may come to wait, as one that cannot be measured does.
  return !readOnly || judgeCall(policy, { tool: name, args, free: readOnly }).reviewResult;
}
