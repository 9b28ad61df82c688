import type { ToolDefinition } from "../../../shared/base/wire/api.ts";
import { canonicalJson } from "../../../shared/base/wire/canonical.ts";
import type { ApprovalRequest } from "../../../shared/rules/approvals/approval.ts";
import type { Toolbox, ToolInfo } from "../../mcp/common/toolbox.ts";

/** What another server says of its tool. A bundled tool has none, since its card is Holdpoint's own. */
export function toDefinition(tool: ToolInfo | undefined): (ToolDefinition & { rest_digest?: string }) | undefined {
  if (!tool || tool.bundled) return undefined;
  const { title, description, inputSchema, markedReadOnly, restDigest } = tool;
  return { title, description, input_schema: inputSchema, read_only: markedReadOnly, rest_digest: restDigest };
}

/** Another server's tool, as it was last listed. */
export async function findListedTool(toolbox: Toolbox, name: string): Promise<ToolInfo | undefined> {
  return name.includes("__") ? (await toolbox.list()).find((tool) => tool.name === name) : undefined;
}

/** Whether people were shown another definition than the tool has now. Release 779c135 showed and stored none. */
export function hasDefinitionChanged(request: ApprovalRequest, tool: ToolInfo | undefined): boolean {
  const [shown, now] = ["call" in request && request.definition, toDefinition(tool)];
  return Boolean(shown && now) && canonicalJson(shown) !== canonicalJson(now);
}
