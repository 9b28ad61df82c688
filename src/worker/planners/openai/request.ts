import type {
  ChatCompletionFunctionTool,
  ChatCompletionCreateParamsNonStreaming as ChatRequest,
} from "openai/resources/chat/completions";
import type { JsonObject } from "../../../shared/base/json.ts";
import type { Message, Reasoning } from "../../../shared/rules/runs/message.ts";
import type { OfferedTool } from "../planner.ts";
import { toChatMessages } from "./chat-messages.ts";
import type { ModelRequest, ModelServerSettings } from "./client.ts";
import { estimateTokens, fitContext } from "./fit-context.ts";
import { clipOversizeArguments } from "./limits.ts";
import { applyQuirk, type ServerQuirk } from "./quirks.ts";
import { toResponsesRequest } from "./responses.ts";
import { SYSTEM_PROMPT } from "./system-prompt.ts";
import type { ToolAliases } from "./tool-names.ts";
import { toOpenAiSchema } from "./tool-schema.ts";

const REASONING_SHARE = 1 / 2;

/** Every request lists every tool. */
const acceptedSchemas = new WeakMap<JsonObject, JsonObject>();

interface ChatRequestParts {
  model: string;
  briefing?: string;
  conversation: Message[];
  tools: OfferedTool[];
  names: ToolAliases;
  /** In tokens, for the whole request. */
  budget: number;
  quirks: ServerQuirk[];
}

interface RequestParts extends ChatRequestParts {
  api: ModelServerSettings["api"];
  reasoning: ReadonlyMap<string, Reasoning> | undefined;
  tokensLeft: number;
}

export function buildRequest({ api, reasoning, tokensLeft, ...parts }: RequestParts): ModelRequest {
  if (api === "chat") return buildChatRequest(parts);
  // The latest turns' reasoning, for as long as it leaves the conversation its share.
  const kept = new Map<string, Reasoning>();
  let size = 0;
  for (const [callId, turn] of [...(reasoning ?? [])].reverse()) {
    if (size + estimateTokens(turn) > parts.budget * REASONING_SHARE) break;
    size += estimateTokens(turn);
    kept.set(callId, turn);
  }
  const asksForReasoning = !parts.quirks.includes("no_encrypted_reasoning");
  const chat = buildChatRequest({ ...parts, budget: parts.budget - size });
  return toResponsesRequest(chat, { reasoning: kept, asksForReasoning, tokensLeft });
}

/** Only `model`, `messages` and `tools`: every other parameter is refused by some model or server. */
function buildChatRequest(parts: ChatRequestParts): ChatRequest {
  const { model, briefing, conversation, tools, names, budget, quirks } = parts;
  const bare: ChatRequest = {
    model,
    messages: [{ role: "system", content: briefing ? `${SYSTEM_PROMPT}\n\n${briefing}` : SYSTEM_PROMPT }],
    ...(tools.length > 0 && { tools: tools.map((tool) => toFunctionTool(tool, names)) }),
  };
  const messages = conversation.map(clipOversizeArguments);
  const history = toChatMessages(fitContext(messages, budget - estimateTokens(bare)), names);
  return quirks.reduce(applyQuirk, { ...bare, messages: [...bare.messages, ...history] });
}

function toFunctionTool(tool: OfferedTool, names: ToolAliases): ChatCompletionFunctionTool {
  const name = names.toWire(tool.name);
  // Tasks and error messages use the real name.
  const description = name === tool.name ? tool.description : `Also known as ${tool.name}. ${tool.description}`;
  const parameters = acceptedSchemas.get(tool.inputSchema) ?? toOpenAiSchema(tool.inputSchema);
  acceptedSchemas.set(tool.inputSchema, parameters);
  return { type: "function", function: { name, description, parameters } };
}
