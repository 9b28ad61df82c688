import { createHash } from "node:crypto";
import { isJsonObject, writeJson } from "../../../shared/base/json.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { PREVIEW_TOOL } from "../../../shared/rules/calls/bundled-tools.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import { type Preview, type PreviewPart, previewSchema } from "../../../shared/rules/calls/preview.ts";
import type { PreviewCall, Ruling } from "../../../shared/rules/policy/ruling.ts";
import type { Toolbox, ToolInfo } from "../../mcp/common/toolbox.ts";
import { type CallFault, toCallFault } from "./call-fault.ts";

const bundledPreview = previewSchema.required({ digest: true });

/** What the call would do. Other servers' tools have a preview only where a rule gives them one. */
export async function previewCall(
  toolbox: Toolbox,
  call: GatedCall,
  ruling: Ruling,
  shown?: Effect,
): Promise<{ preview?: Preview } | CallFault> {
  const tools = await toolbox.list();
  const tool = tools.find(({ name }) => name === call.tool);
  if (tool?.bundled) {
    if (tool.readOnly) return {};
    const result = await toolbox.call(
      PREVIEW_TOOL,
      { tool: call.tool, args: call.args },
      { readLimits: ruling.readLimits, shown },
    );
    return result.type === "ok" ? { preview: bundledPreview.parse(result.structured) } : toCallFault(result);
  }
  const unusable = ruling.previewFault ?? ruling.previewCalls.map((wanted) => whyUnsafe(wanted, tools)).find(Boolean);
  if (unusable)
    return { outcome: "tool_error", content: `The preview that the policy asks for cannot be made. ${unusable}` };
  const session = await toolbox.previewSession?.(call.tool);
  if (session && "fault" in session) return { outcome: "tool_error", content: session.fault };
  if (ruling.previewCalls.length === 0) return session ? { preview: { summary: "", facts: [], ...session } } : {};

  const parts: PreviewPart[] = [...(session?.parts ?? [])];
  const digest = createHash("sha256");
  for (const { kind, tool, args } of ruling.previewCalls) {
    const result = await toolbox.call(tool, args);
    if (result.type !== "ok") return toCallFault(result);
    digest.update(writeJson([result.text, result.structured]));
    parts.push(toPreviewPart(kind === "dry_run" ? "Dry run" : `Now, from ${tool}`, result.text));
  }
  return { preview: { summary: "", facts: [], parts, digest: digest.digest("hex") } };
}

/** A server ignores a switch that it does not know, and the dry run would be the real thing. */
function whyUnsafe({ tool, switches }: PreviewCall, tools: ToolInfo[]): string | undefined {
  const schema = tools.find(({ name }) => name === tool)?.inputSchema;
  if (!schema) return `There is no tool named ${tool}. An operator has to correct the rule.`;
  const unknown = switches.find((name) => !isJsonObject(schema.properties) || !Object.hasOwn(schema.properties, name));
  return (
    unknown && `${tool} has no argument named ${unknown}, so it would really run. An operator has to correct the rule.`
  );
}

/** Output that is nothing but one file's unified diff, fenced or not, is shown as a diff. */
function toPreviewPart(label: string, text: string): PreviewPart {
  const bare = text.trim().replace(/^(`{3,})diff\n([\s\S]*)\n\1$/, "$2");
  const hunks = /^(?:Index: .*\n=+\n)?--- .*\n\+\+\+ .*\n(@@ [\s\S]*)$/.exec(bare)?.[1];
  return hunks ? { type: "diff", label, text: hunks } : { type: "text", label, text };
}
