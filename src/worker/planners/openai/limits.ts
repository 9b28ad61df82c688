import { countValues, ValueCounter } from "../../../shared/base/count-values.ts";
import { MAX_VALUES } from "../../../shared/base/json.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import type { Message, ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { ModelFailure } from "./failure.ts";

const MAX_CALLS = 1_000;
/** Room for a call of the largest size, escaped twice. */
const MAX_REPLY_BYTES = 16 * 1024 * 1024;
/** Around the calls' arguments, which are usually strings here. */
const MAX_REPLY_VALUES = 500_000;

/** The text of a reply, unless it is too large to parse. */
export async function readWithinLimits({ body }: Response): Promise<string | ModelFailure> {
  const chunks: Uint8Array[] = [];
  const values = new ValueCounter();
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) return tooLarge(`more than ${MAX_REPLY_BYTES / 2 ** 20} MB, which is the limit`);
    if (values.add(chunk).most > MAX_REPLY_VALUES) return tooManyValues(MAX_REPLY_VALUES);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

export function checkCallCount(calls: number): ModelFailure | undefined {
  return calls > MAX_CALLS ? tooLarge(`${count(calls)} calls, and the limit is ${count(MAX_CALLS)}`) : undefined;
}

/** A call that is too large by itself is left to the gate, which refuses it unread and lets the model correct it. */
export function checkTotalArgumentSize(calls: ProposedCall[]): ModelFailure | undefined {
  const sizes = calls.map((call) => countValues(call.arguments)).filter((size) => size <= MAX_VALUES);
  return sizes.reduce((sum, size) => sum + size, 0) > MAX_VALUES ? tooManyValues(MAX_VALUES) : undefined;
}

/** Such a call was refused. Sent back whole, it would leave the model no room to correct it. */
export function clipOversizeArguments(message: Message): Message {
  if (message.role !== "assistant") return message;
  const shorten = (call: ProposedCall): ProposedCall =>
    countValues(call.arguments) > MAX_VALUES ? { ...call, arguments: clip(call.arguments, 200) } : call;
  return { ...message, calls: message.calls.map(shorten) };
}

function tooManyValues(limit: number): ModelFailure {
  return tooLarge(`more than ${count(limit)} keys and values, which is the limit`);
}

function tooLarge(size: string): ModelFailure {
  return { type: "refused", reason: `The model's reply has ${size}. None of it was run. Ask for less at a time.` };
}

function count(value: number): string {
  return value.toLocaleString("en-US");
}
