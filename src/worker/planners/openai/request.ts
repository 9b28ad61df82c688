import type {
  ChatCompletionFunctionTool,
  ChatCompletionCreateParamsNonStreaming as ChatRequest,
} from "openai/resources/chat/completions";
import type { Message } from "../../../shared/rules/runs/message.ts";
import type { OfferedTool } from "../planner.ts";
import { transcript } from "./chat-messages.ts";
import { fitContext, tokensIn } from "./fit-context.ts";
import { withoutOversizeArguments } from "./limits.ts";
import { type Quirk, withQuirk } from "./quirks.ts";
import { SYSTEM_PROMPT } from "./system-prompt.ts";
import type { ToolNames } from "./tool-names.ts";
import { acceptableSchema } from "./tool-schema.ts";

interface Parts {
  model: string;
  conversation: Message[];
  tools: OfferedTool[];
  names: ToolNames;
  /** In tokens, for the whole request. */
  budget: number;
  quirks: Quirk[];
}

/** Only `model`, `messages` and `tools`: every other parameter is refused by some model or server. */
export function buildRequest({ model, conversation, tools, names, budget, quirks }: Parts): ChatRequest {
  const bare: ChatRequest = {
    model,
    messages: [{ role: "system", content: SYSTEM_PROMPT }],
    ...(tools.length > 0 && { tools: tools.map((tool) => offer(tool, names)) }),
  };
  const messages = conversation.map(withoutOversizeArguments);
  const history = transcript(fitContext(messages, budget - tokensIn(bare)), names);
  return quirks.reduce(withQuirk, { ...bare, messages: [...bare.messages, ...history] });
}

function offer(tool: OfferedTool, names: ToolNames): ChatCompletionFunctionTool {
  const name = names.toWire(tool.name);
  // Tasks and error messages use the real name.
  const description = name === tool.name ? tool.description : `Also known as ${tool.name}. ${tool.description}`;
  return { type: "function", function: { name, description, parameters: acceptableSchema(tool.inputSchema) } };
}
