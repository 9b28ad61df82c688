import type { ChatCompletionCreateParamsNonStreaming as ChatRequest } from "openai/resources/chat/completions";
import type {
  FunctionTool,
  ResponseInputItem,
  ResponseCreateParamsNonStreaming as ResponsesRequest,
} from "openai/resources/responses/responses";
import { z } from "zod";
import type { Reasoning } from "../../../shared/rules/runs/message.ts";
import type { ModelFailure } from "./failure.ts";
import { judgeReply, type ModelReply, NO_REPLY } from "./reply.ts";

/** The API takes no less. */
const MIN_OUTPUT_TOKENS = 16;
/** A larger bound would be above some models' own, which then applies anyway. */
const MAX_OUTPUT_TOKENS = 16_000;

interface ResponsesExtras {
  /** By the id of its turn's first call. */
  reasoning: ReadonlyMap<string, Reasoning>;
  /** False for a model that does not reason, and refuses to be asked for it. */
  asksForReasoning: boolean;
  tokensLeft: number;
}

/** The same request for the Responses API. It holds the whole conversation, so the provider has nothing to store. */
export function toResponsesRequest(chat: ChatRequest, extras: ResponsesExtras): ResponsesRequest {
  const { reasoning, asksForReasoning, tokensLeft } = extras;
  const tools = chat.tools?.flatMap((tool): FunctionTool[] =>
    // Strict schemas are the default here, and would make every optional argument a required one.
    tool.type === "function" ? [{ type: "function", parameters: null, ...tool.function, strict: false }] : [],
  );
  return {
    model: chat.model,
    input: toInput(chat.messages, reasoning),
    ...(tools && { tools }),
    store: false,
    ...(asksForReasoning && { include: ["reasoning.encrypted_content"] }),
    ...(tokensLeft <= MAX_OUTPUT_TOKENS && { max_output_tokens: Math.max(MIN_OUTPUT_TOKENS, tokensLeft) }),
  };
}

function toInput(messages: ChatRequest["messages"], kept: ResponsesExtras["reasoning"]): ResponseInputItem[] {
  let turn: Reasoning | undefined;
  return messages.flatMap((message) => {
    if (message.role !== "assistant") return toInputItems(message, undefined);
    const calls = message.tool_calls ?? [];
    const own = kept.get(calls[0]?.id ?? "") ?? turn;
    // A long turn is told as several messages, and the rest of its reasoning belongs to the next one.
    const rest = own?.items.flatMap(({ beforeCall = -1, ...item }) =>
      beforeCall >= calls.length ? { ...item, beforeCall: beforeCall - calls.length } : [],
    );
    turn = rest && { items: rest };
    return toInputItems(message, own);
  });
}

function toInputItems(message: ChatRequest["messages"][number], reasoning: Reasoning | undefined): ResponseInputItem[] {
  const content = typeof message.content === "string" ? message.content : "";
  if (message.role === "tool")
    return [{ type: "function_call_output", call_id: message.tool_call_id, output: content }];
  if (message.role !== "assistant") return [{ role: message.role === "user" ? "user" : "system", content }];

  const calls = message.tool_calls?.filter((call) => call.type === "function") ?? [];
  const { items = [], phase } = reasoning ?? {};
  const reasoningBefore = (call: number | undefined): ResponseInputItem[] =>
    items
      .filter(({ beforeCall }) => beforeCall === call)
      .map(({ id, encrypted }) => ({ type: "reasoning", id, summary: [], encrypted_content: encrypted }));
  return [
    ...reasoningBefore(undefined),
    ...(content ? [{ role: "assistant", content, ...(phase && { phase }) } as const] : []),
    ...calls.flatMap(({ id, function: call }, at): ResponseInputItem[] => [
      ...reasoningBefore(at),
      { type: "function_call", call_id: id, ...call },
    ]),
  ];
}

const text = z.string().catch("");
const outputItem = z.object({
  type: text,
  id: text,
  status: text,
  phase: z.enum(["commentary", "final_answer"]).optional().catch(undefined),
  content: z.array(z.object({ text, refusal: text })).catch([]),
  encrypted_content: text,
  call_id: text,
  name: text,
  arguments: z.unknown().optional(),
});
type OutputItem = z.infer<typeof outputItem>;
const response = z.object({
  status: text,
  incomplete_details: z.object({ reason: text }).catch({ reason: "" }),
  output: z.array(outputItem),
});

export function readResponse(body: unknown): ModelReply | ModelFailure {
  const parsed = response.safeParse(body).data;
  if (!parsed) return NO_REPLY;
  const { output } = parsed;
  const calls = output.filter(({ type }) => type === "function_call");
  const messages = output.filter(({ type }) => type === "message");
  const answers = messages.filter(({ phase }) => phase === "final_answer");
  const said = answers.length > 0 ? answers : messages;
  const reply = judgeReply({
    words: said.map(({ content }) => content.map((part) => part.text).join("")).join("\n\n"),
    refusal: messages.flatMap(({ content }) => content.map((part) => part.refusal)).join(""),
    finish: toFinishReason(parsed),
    calls: calls.map(({ call_id, name, arguments: args }) => ({ id: call_id, function: { name, arguments: args } })),
  });
  if (reply.type !== "reply") return reply;
  if (calls.length === 0) return { ...reply, isPreamble: said.every(({ phase }) => phase === "commentary") };
  const reasoning: Reasoning = { items: listReasoningItems(output), phase: said[0]?.phase };
  return reasoning.items.length > 0 || reasoning.phase ? { ...reply, reasoning } : reply;
}

/** In the words of Chat Completions. */
function toFinishReason({ status, incomplete_details, output }: z.infer<typeof response>): string {
  if (incomplete_details.reason === "content_filter") return "content_filter";
  if (status === "incomplete" || output.some((item) => item.status === "incomplete")) return "length";
  return status === "" || status === "completed" ? "stop" : "error";
}

/** Only those that can be sent back: the API refuses one that has no content, or that nothing follows. */
function listReasoningItems(output: OutputItem[]): Reasoning["items"] {
  const firstSaid = output.find(({ type }) => type === "message" || type === "function_call");
  const items: Reasoning["items"] = [];
  let beforeCall = firstSaid?.type === "message" ? undefined : 0;
  for (const item of output.slice(
    0,
    output.findLastIndex(({ type }) => type === "function_call"),
  )) {
    if (item.type === "function_call") beforeCall = (beforeCall ?? 0) + 1;
    else if (item.type === "message") beforeCall ??= 0;
    else if (item.type === "reasoning" && item.id && item.encrypted_content)
      items.push({ id: item.id, encrypted: item.encrypted_content, beforeCall });
  }
  return items;
}
