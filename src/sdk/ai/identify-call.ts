import type { ModelMessage } from "ai";
import type { CallIdentity } from "../adapters/one-approval.ts";

/**
 * A call is known by its id, its input and the conversation that led to it. Left out is what an application adds or
 * rewrites each time it resumes: system messages, files, providers' options, and all that came after the call.
 */
export function identifyCall(toolCallId: string, input: unknown, messages: readonly ModelMessage[] = []): CallIdentity {
  const parts = messages.flatMap<Exclude<ModelMessage["content"], string>[number]>(({ role, content }) => {
    if (role === "system") return [];
    return typeof content === "string" ? [{ type: "text", text: content }] : content;
  });
  // A call that the conversation holds, and has no result for, is being resumed. Any other has just been made.
  const last = parts.findLastIndex((part) => "toolCallId" in part && part.toolCallId === toolCallId);
  const isResumed = last >= 0 && parts[last]?.type !== "tool-result";
  const history = (isResumed ? parts.slice(0, last + 1) : parts).flatMap((part) => {
    if (part.type === "text") return [part.text];
    if (part.type === "tool-call") return [part.toolCallId];
    // The framework draws this id at random, so it also tells two conversations with the same words apart.
    return part.type === "tool-approval-request" ? [part.approvalId] : [];
  });
  // A schema's transform may have made a date or a bigint.
  const json = JSON.stringify([input], (_, value) => (typeof value === "bigint" ? `${value}` : value));
  return [toolCallId, JSON.parse(json), history];
}
