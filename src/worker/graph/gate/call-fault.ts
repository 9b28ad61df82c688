import type { Ruling } from "../../../shared/rules/policy/ruling.ts";
import type { Outcome } from "../../../shared/rules/runs/message.ts";
import type { ToolReply } from "../../mcp/common/toolbox.ts";

/** Why a call cannot be run. */
export interface CallFault {
  outcome: Outcome;
  content: string;
}

export function toCallFault(result: ToolReply): CallFault {
  return { outcome: "tool_error", content: "text" in result ? result.text : "The tool gave no usable answer." };
}

export function forbiddenFault({ rule, reachNote }: Ruling): CallFault {
  const sentences = [`The policy forbids this call: ${rule}.`, reachNote, "Nobody can approve it."];
  return { outcome: "forbidden", content: sentences.filter(Boolean).join(" ") };
}
