import type {
  ChatCompletionMessageParam,
  ChatCompletionCreateParamsNonStreaming as ChatRequest,
} from "openai/resources/chat/completions";

/** A field that one server demands and others refuse. The request changes only once the server has objected. */
export type ServerQuirk = "no_reasoning" | "thought_signature" | "reasoning_content" | "no_encrypted_reasoning";

/** The field that a refusal asks for. No error code marks these: only the words do. */
export function detectQuirk(refusal: string): ServerQuirk | undefined {
  if (/reasoning_effort to 'none'/.test(refusal)) return "no_reasoning";
  if (/encrypted content is not supported/i.test(refusal)) return "no_encrypted_reasoning";
  if (/missing.{0,20}thought_signature/i.test(refusal)) return "thought_signature";
  if (/reasoning_content.{0,60}(passed back|missing|required)|missing.{0,20}reasoning_content/i.test(refusal)) {
    return "reasoning_content";
  }
  return undefined;
}

/** A conversation does not keep the model's reasoning, so servers that want it back get a placeholder. */
export function applyQuirk(request: ChatRequest, quirk: ServerQuirk): ChatRequest {
  switch (quirk) {
    case "no_reasoning":
      return { ...request, reasoning_effort: "none" };
    case "no_encrypted_reasoning":
      return request;
    case "thought_signature":
      return { ...request, messages: request.messages.map(addThoughtSignature) };
    case "reasoning_content":
      return { ...request, messages: request.messages.map(addReasoningContent) };
  }
}

function addThoughtSignature(message: ChatCompletionMessageParam): ChatCompletionMessageParam {
  if (message.role !== "assistant" || !message.tool_calls) return message;
  // Gemini's own value for a call whose signature is not at hand.
  const extra = { extra_content: { google: { thought_signature: "skip_thought_signature_validator" } } };
  return { ...message, tool_calls: message.tool_calls.map((call) => ({ ...call, ...extra })) };
}

function addReasoningContent(message: ChatCompletionMessageParam): ChatCompletionMessageParam {
  const extra = { reasoning_content: "(not kept)" };
  return message.role === "assistant" ? { ...message, ...extra } : message;
}
