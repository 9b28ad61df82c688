import { isJsonObject, type JsonObject } from "../../shared/base/json.ts";
import { ASK_HUMAN, CONFIDENCE } from "../../shared/rules/calls/bundled-tools.ts";
import { isAlwaysDenied } from "../../shared/rules/policy/always-denied.ts";
import { wantsConfidence } from "../../shared/rules/policy/judge-call.ts";
import type { Policy } from "../../shared/rules/policy/policy.ts";
import type { Toolbox, ToolInfo } from "../mcp/common/toolbox.ts";
import type { OfferedTool } from "./planner.ts";
import { searchTools } from "./search-tools.ts";

const askHuman: ToolInfo = {
  name: ASK_HUMAN,
  description:
    "Ask the person who gave the task a question, and wait for the answer. Use it when the task could mean several things. Never use it to ask for permission.",
  inputSchema: {
    type: "object",
    properties: {
      question: { type: "string", minLength: 1, maxLength: 2000 },
      options: {
        type: "array",
        description: "The possible answers. Leave it out for free text.",
        items: { type: "string", pattern: "\\S", maxLength: 300 },
        maxItems: 25,
        uniqueItems: true,
      },
      multiple: { type: "boolean", description: "Whether several options may be chosen." },
    },
    required: ["question"],
    additionalProperties: false,
  },
  bundled: false,
  readOnly: true,
};

export async function listAllTools(toolbox: Toolbox, wanted?: string): Promise<ToolInfo[]> {
  return [...(await toolbox.list(wanted === ASK_HUMAN ? undefined : wanted)), askHuman];
}

/** The tools that the policy lets run, at least sometimes. */
export function keepUsableTools(tools: ToolInfo[], policy: Policy): ToolInfo[] {
  return tools.filter(({ name, readOnly, markedReadOnly }) => !isAlwaysDenied(policy, name, readOnly, markedReadOnly));
}

/** The tool as the planner sees it. */
export function toOfferedTool({ name, description, inputSchema }: ToolInfo, policy: Policy): OfferedTool {
  if (name === ASK_HUMAN || name === searchTools.name || !wantsConfidence(policy, name))
    return { name, description, inputSchema };
  const { properties, required } = inputSchema;
  const confidence = {
    type: "number",
    description: "How sure you are, from 0 to 1, that this call with these arguments is what the person wants.",
  };
  return {
    name,
    description,
    inputSchema: {
      ...inputSchema,
      properties: { ...(isJsonObject(properties) ? properties : {}), [CONFIDENCE]: confidence },
      required: [...(Array.isArray(required) ? required : []), CONFIDENCE],
    },
  };
}

/** A confidence outside 0 to 1 counts as none. */
export function splitConfidence({ [CONFIDENCE]: stated, ...args }: JsonObject): {
  args: JsonObject;
  confidence?: number;
} {
  return { args, confidence: typeof stated === "number" && stated >= 0 && stated <= 1 ? stated : undefined };
}
