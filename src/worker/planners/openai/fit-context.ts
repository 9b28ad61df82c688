import { isJsonObject, parseJson, writeJson } from "../../../shared/base/json.ts";
import type { Message } from "../../../shared/rules/runs/message.ts";

/** Prose takes about four, and figures fewer. Where this errs, the server says so and the budget is halved. */
const BYTES_PER_TOKEN = 3;
/** No result is clipped below this many characters. */
const SHORTEST = 400;
/** The most of the room that one result keeps, in each pass. Passes stop one giant from starving the rest. */
const SHARES = [1 / 2, 1 / 8, 1 / 32, 0];
/** When room is short, the most of it that a thread's earlier runs keep. */
const EARLIER_SHARE = 1 / 4;
/** Arguments with more fields are clipped as one text. */
const MAX_CLIPPED_FIELDS = 20;
/** The wrapping that the API's format puts around a message. */
const WRAPPING_TOKENS = 16;

/** An estimate: compatible servers each have their own tokenizer. */
export function estimateTokens(value: object | string): number {
  return Math.ceil(Buffer.byteLength(JSON.stringify(value)) / BYTES_PER_TOKEN);
}

/**
 * The conversation within `room` tokens, or as near as it gets. Tool output, the arguments of past calls and quoted
 * talk are clipped, oldest first, and a thread's oldest runs are left out. The task and approvers' notes stay whole.
 */
export function fitContext(messages: Message[], room: number): Message[] {
  if (estimateConversation(messages) <= room) return messages;
  const kept = withoutOldRuns(messages, room);
  const fitted = [...kept];
  let excess = estimateConversation(kept) - room;
  for (const share of SHARES) {
    for (const [index, whole] of kept.entries()) {
      if (excess <= 0) return fitted;
      const size = estimateMessage(fitted[index] ?? whole);
      const target = Math.max(size - excess, room * share);
      if (target >= size) continue;
      const clipped = clipTo(whole, target);
      if (estimateMessage(clipped) >= size) continue;
      excess -= size - estimateMessage(clipped);
      fitted[index] = clipped;
    }
  }
  return fitted;
}

function withoutOldRuns(messages: Message[], room: number): Message[] {
  const starts = messages.flatMap((message, index) => (message.role === "user" ? [index] : []));
  const task = starts.at(-1) ?? 0;
  const smallest = messages.map((message) => clipTo(message, 0));
  const allowed = Math.min(room * EARLIER_SHARE, room - estimateConversation(smallest.slice(task)));
  return messages.slice(starts.find((start) => estimateConversation(smallest.slice(start, task)) <= allowed) ?? task);
}

function clipTo(message: Message, tokens: number): Message {
  if (message.role === "assistant" && message.calls.length > 0) {
    const share = tokens / message.calls.length - 2 * WRAPPING_TOKENS;
    return {
      ...message,
      calls: message.calls.map((call) => ({ ...call, arguments: clipArguments(call.arguments, share) })),
    };
  }
  const isOutput = message.role === "tool" && message.outcome !== "changes_requested";
  const [key, text] = message.role === "user" ? ["quoted", message.quoted] : ["content", isOutput && message.content];
  if (!text || text.length <= 2 * SHORTEST) return message;
  // Characters differ in cost, so the longest clip that fits is found by halving.
  let fits = SHORTEST;
  let over = Math.min(text.length, Math.ceil(tokens * BYTES_PER_TOKEN));
  const keeping = (length: number): Message => ({ ...message, [key]: headAndTail(text, length) });
  while (over - fits > 1) {
    const middle = Math.floor((fits + over) / 2);
    if (estimateMessage(keeping(middle)) <= tokens) fits = middle;
    else over = middle;
  }
  return keeping(fits);
}

/** Still a JSON object, as servers demand. Its short values, such as a path, stay whole. */
function clipArguments(text: string, tokens: number): string {
  if (text.length <= 2 * SHORTEST || estimateTokens(text) <= tokens) return text;
  const args = parseJson(text);
  const entries = Object.entries(isJsonObject(args) ? args : { invalid_arguments: text });
  const fields = entries.length > MAX_CLIPPED_FIELDS ? [["clipped_arguments", text] as const] : entries;
  const keeping = (length: number): string => {
    const clipped = fields.map(([name, value]) => {
      const written = typeof value === "string" ? value : writeJson(value);
      return [name, written.length > length + SHORTEST ? headAndTail(written, length) : value];
    });
    return writeJson(Object.fromEntries(clipped));
  };
  let length = Math.max(SHORTEST, Math.floor(tokens * BYTES_PER_TOKEN));
  while (length > SHORTEST && estimateTokens(keeping(length)) > tokens) length = Math.max(SHORTEST, length >> 1);
  return keeping(length);
}

function headAndTail(text: string, length: number): string {
  const head = text.slice(0, Math.ceil((length * 2) / 3)).replace(/[\ud800-\udbff]$/, "");
  const tail = text.slice(-Math.floor(length / 3)).replace(/^[\udc00-\udfff]/, "");
  const missing = text.length - head.length - tail.length;
  return `${head}\n[… Holdpoint clipped ${missing} of ${text.length} characters here, to fit the context …]\n${tail}`;
}

function estimateConversation(messages: Message[]): number {
  return messages.reduce((sum, message) => sum + estimateMessage(message), 0);
}

/** A result is sent as JSON within JSON, so its escapes count twice. */
function estimateMessage(message: Message): number {
  const calls = message.role === "assistant" ? message.calls.length : 0;
  return estimateTokens(message.role === "tool" ? JSON.stringify(message) : message) + WRAPPING_TOKENS * (1 + calls);
}
