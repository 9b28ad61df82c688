import type { ChatCompletionMessageParam } from "openai/resources/chat/completions";
import { isJsonObject, parseJson } from "../../../shared/base/json.ts";
import type { Message, ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { ToolResultMessage } from "../planner.ts";
import { createCallIdAllocator } from "./call-ids.ts";
import type { ToolAliases } from "./tool-names.ts";

type ChatTurn =
  | { role: "user"; content: string }
  | { role: "assistant"; content: string; calls: ProposedCall[]; results: ToolResultMessage[]; reflections: string[] };

/** OpenAI refuses a message with more calls, so a longer turn is told as several. */
const MAX_CALLS_IN_MESSAGE = 128;
const NO_ANSWER = "(No answer was given.)";
const NO_RESULT = { outcome: "unknown", content: "No result was recorded for this call." } as const;

/**
 * The conversation in the form that the strictest servers insist on: no system message in its midst, user and assistant
 * in turn, never a user straight after a tool, and exactly one result for each call.
 */
export function toChatMessages(messages: Message[], names: ToolAliases): ChatCompletionMessageParam[] {
  const allocateId = createCallIdAllocator();
  return groupIntoTurns(messages)
    .flatMap(splitLongTurn)
    .flatMap((turn): ChatCompletionMessageParam[] => {
      const content = wellFormed(turn.content);
      if (turn.role === "user") return [{ role: "user", content }];
      if (turn.calls.length === 0) return [{ role: "assistant", content: content.trim() ? content : NO_ANSWER }];

      const calls = turn.calls.map((call) => ({ call, id: allocateId(call.id) }));
      const unclaimed = [...turn.results];
      return [
        {
          role: "assistant",
          content: content.trim() ? content : null,
          tool_calls: calls.map(({ call, id }) => ({
            id,
            type: "function",
            function: { name: names.toWire(call.tool), arguments: objectText(call.arguments) },
          })),
        },
        ...calls.map(({ call, id }, index): ChatCompletionMessageParam => {
          const at = unclaimed.findIndex((result) => result.callId === call.id);
          const [result] = at < 0 ? [] : unclaimed.splice(at, 1);
          const reflections = index === calls.length - 1 ? turn.reflections : [];
          return { role: "tool", tool_call_id: id, content: formatToolResult(result, reflections) };
        }),
      ];
    });
}

function splitLongTurn(turn: ChatTurn): ChatTurn[] {
  if (turn.role === "user" || turn.calls.length <= MAX_CALLS_IN_MESSAGE) return [turn];
  return [
    { ...turn, calls: turn.calls.slice(0, MAX_CALLS_IN_MESSAGE), reflections: [] },
    ...splitLongTurn({ ...turn, content: "", calls: turn.calls.slice(MAX_CALLS_IN_MESSAGE) }),
  ];
}

function groupIntoTurns(messages: Message[]): ChatTurn[] {
  const turns: ChatTurn[] = [];
  const say = (content: string, calls: ProposedCall[] = []): void => {
    turns.push({ role: "assistant", content, calls, results: [], reflections: [] });
  };
  for (const message of messages) {
    const last = turns.at(-1);
    const calling = last?.role === "assistant" && last.calls.length > 0 ? last : undefined;
    switch (message.role) {
      case "user":
        // A run that was denied, or failed, ends with no word from the model.
        if (calling || last?.role === "user") say(NO_ANSWER);
        turns.push({ role: "user", content: [message.content, message.quoted ?? []].flat().join("\n\n") });
        break;
      case "assistant": {
        const before = last?.role === "assistant" && !calling ? turns.pop()?.content : undefined;
        say([before, message.content].filter(Boolean).join("\n\n"), message.calls);
        break;
      }
      case "tool":
        calling?.results.push(message);
        break;
      case "system":
        if (calling) calling.reflections.push(message.content);
        else if (last?.role === "user") last.content += `\n\nFrom Holdpoint: ${message.content}`;
        else turns.push({ role: "user", content: `From Holdpoint: ${message.content}` });
        break;
      default:
        message satisfies never;
    }
  }
  return turns;
}

/** JSON, so that nothing a tool says can pose as an outcome, a note or a reflection. */
function formatToolResult(result: ToolResultMessage | undefined, reflections: string[]): string {
  const { outcome, content } = result ?? NO_RESULT;
  return JSON.stringify({ outcome, content, note: result?.note, reflection: reflections.join("\n\n") || undefined });
}

/** Many servers parse the arguments of past calls, and refuse the whole request over one that is not an object. */
function objectText(text: string): string {
  return isJsonObject(parseJson(text)) ? wellFormed(text) : JSON.stringify({ invalid_arguments: text });
}

/** Half a surrogate pair makes the API refuse the body as JSON. */
function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, "\ufffd");
}
