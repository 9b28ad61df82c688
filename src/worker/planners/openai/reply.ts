import { z } from "zod";
import { writeJson } from "../../../shared/base/json.ts";
import type { Message, ProposedCall, Reasoning, Usage } from "../../../shared/rules/runs/message.ts";
import type { OfferedTool } from "../planner.ts";
import { createCallIdAllocator } from "./call-ids.ts";
import { type ModelFailure, transientFailure } from "./failure.ts";
import { checkCallCount, checkTotalArgumentSize } from "./limits.ts";
import { repairArguments } from "./repair-arguments.ts";
import { removeThinking } from "./thinking.ts";
import type { ToolAliases } from "./tool-names.ts";

export type ModelReply =
  /** The calls are as the server wrote them: see `restoreCalls`. */
  | { type: "reply"; content: string; calls: ProposedCall[]; reasoning?: Reasoning; isPreamble?: boolean }
  | { type: "cut_off"; content: string };

const text = z.string().catch("");
const count = z.int().nonnegative().catch(0);
const part = z.object({ type: text, text, refusal: text });

const toolCall = z.object({
  id: text,
  function: z.object({ name: text, arguments: z.unknown().optional() }).catch({ name: "" }),
});

const toolCalls = z.array(toolCall);

const choice = z.object({
  finish_reason: text,
  message: z
    .object({
      content: z.union([z.string(), z.array(part)]).nullish(),
      refusal: text,
      tool_calls: z.array(z.unknown()).nullish(),
    })
    .nullish(),
});

const completion = z.object({ choices: z.array(choice).nullish() });
const metered = z.object({
  usage: z.object({ prompt_tokens: count, completion_tokens: count, input_tokens: count, output_tokens: count }),
});

export const NO_REPLY = transientFailure(
  "The model server's answer held no reply.",
  "Check OPENAI_BASE_URL, or try again later.",
);
const CUT_OFF = new Set(["length", "model_length", "max_tokens"]);
const BROKE_OFF = new Set(["error", "abort", "insufficient_system_resource"]);

export function readUsage(body: unknown): Usage {
  const usage = metered.safeParse(body).data?.usage;
  return {
    inputTokens: usage?.prompt_tokens || usage?.input_tokens || 0,
    outputTokens: usage?.completion_tokens || usage?.output_tokens || 0,
  };
}

/** Reads a completion, as loosely as compatible servers write it. */
export function readCompletion(body: unknown): ModelReply | ModelFailure {
  const first = completion.safeParse(body).data?.choices?.[0];
  if (!first) return NO_REPLY;

  const { message, finish_reason: finish } = first;
  const parts = Array.isArray(message?.content) ? message.content : [];
  const words = typeof message?.content === "string" ? message.content : joinTextParts(parts);
  const refusal = message?.refusal || parts.map((each) => each.refusal).join("");
  return judgeReply({ words, refusal, finish, calls: message?.tool_calls ?? [] });
}

/** A reply of either API, in the terms of Chat Completions. */
interface ReplyParts {
  words: string;
  refusal: string;
  finish: string;
  calls: unknown[];
}

export function judgeReply(parts: ReplyParts): ModelReply | ModelFailure {
  const { refusal, finish } = parts;
  const content = removeThinking(parts.words);
  if (refusal) return { type: "refused", reason: `The model refused the task: ${refusal}` };
  if (finish === "content_filter") {
    return { type: "refused", reason: "The provider's content filter stopped the model's reply. Reword the task." };
  }
  // Even a call that looks whole is dropped: it may be the first half of a change.
  if (CUT_OFF.has(finish)) return { type: "cut_off", content };
  if (BROKE_OFF.has(finish)) return transientFailure("The model server broke off its reply.");

  const tooMany = checkCallCount(parts.calls.length);
  if (tooMany) return tooMany;
  const written = toolCalls.safeParse(parts.calls).data;
  if (!written) return NO_REPLY;
  const calls = written.map((call) => ({
    id: call.id,
    tool: call.function.name,
    arguments: argumentsText(call.function.arguments),
  }));
  if (calls.length === 0 && (!content || finish === "tool_calls")) {
    return transientFailure("The model gave neither an answer nor a call.", "Check that OPENAI_MODEL can call tools.");
  }
  return checkTotalArgumentSize(calls) ?? { type: "reply", content, calls };
}

/** The calls under their tools' real names, with repaired arguments and ids that are new to the conversation. */
export function restoreCalls(
  calls: ProposedCall[],
  tools: OfferedTool[],
  names: ToolAliases,
  history: Message[],
): ProposedCall[] {
  const allocateId = createCallIdAllocator(
    history.flatMap((m) => (m.role === "assistant" ? m.calls.map((call) => call.id) : [])),
  );
  return calls.map((call) => {
    const tool = names.fromWire(call.tool);
    const schema = tools.find(({ name }) => name === tool)?.inputSchema ?? {};
    return { id: allocateId(call.id), tool, arguments: repairArguments(call.arguments, schema) };
  });
}

function joinTextParts(parts: z.infer<typeof part>[]): string {
  return parts.map((each) => (each.type === "text" ? each.text : "")).join("");
}

function argumentsText(value: unknown): string {
  if (typeof value === "string") return value.trim() ? value : "{}";
  return writeJson(value ?? {});
}
