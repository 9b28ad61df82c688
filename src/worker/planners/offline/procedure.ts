import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { type JsonObject, parseJson } from "../../../shared/base/json.ts";
import type { Message, ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { Plan, PlanRequest, ToolResultMessage } from "../planner.ts";
import { inlineCode, inlineText } from "./markdown.ts";

interface ProcedureCall {
  tool: string;
  args: JsonObject;
}

/** A procedure written as straight code: it yields each call, and is handed the call's result. */
export type Procedure<T> = Generator<ProcedureCall, T, ToolResultMessage>;

/** Ends the run. The message is Markdown. */
export class PlanningFailed extends Error {}

export class ChangesRequested extends Error {
  readonly note: string;

  constructor(note: string) {
    super("An approver asked for changes.");
    this.note = note;
  }
}

/**
 * Runs the procedure from its top against the results that the run already has, and stops at the first call that has
 * none. So the planner needs no state, and a finite procedure cannot loop.
 */
export function replayProcedure(steps: Procedure<string>, { messages, tools }: PlanRequest, start: number): Plan {
  const usage = { inputTokens: 0, outputTokens: 0 };
  const run = messages.slice(start + 1);
  const results = run.filter((message) => message.role === "tool");
  const made = listCalls(run).map((call) => ({ call, result: results.find((result) => result.callId === call.id) }));
  try {
    let next = steps.next();
    for (const { call, result } of made) {
      if (next.done || !result || !isSame(call, next.value)) {
        throw new PlanningFailed(
          "Another planner began this run, and the offline planner cannot carry it on. Send it again.",
        );
      }
      next = steps.next(result);
    }
    if (next.done) return { content: next.value, calls: [], usage };

    const step = next.value;
    if (!tools.some((tool) => tool.name === step.tool))
      throw new PlanningFailed(`I need ${inlineCode(step.tool)}, which is not on offer.`);
    const stopped = made.find(({ call, result }) => result?.outcome !== "ok" && isSame(call, step))?.result;
    if (stopped) {
      const repeat = new PlanningFailed(describeFailedCall(stopped));
      // Through the procedure first, which knows the note that led here.
      steps.throw(repeat);
      throw repeat;
    }
    return {
      content: "",
      calls: [{ id: nextCallId(messages), tool: step.tool, arguments: JSON.stringify(step.args) }],
      usage,
    };
  } catch (error) {
    if (error instanceof PlanningFailed) return { content: error.message, calls: [], usage, gaveUp: true };
    throw error;
  }
}

/** Makes a call that the procedure can do without: the result is `ok`, or the tool's own error. */
export function* tryToolCall(tool: string, args: JsonObject): Procedure<ToolResultMessage> {
  const result = yield { tool, args };
  if (result.outcome === "ok" || result.outcome === "tool_error") return result;
  throw result.outcome === "changes_requested"
    ? new ChangesRequested(result.content)
    : new PlanningFailed(describeFailedCall(result));
}

/** Makes a call that must succeed. */
export function* requireToolCall(tool: string, args: JsonObject): Procedure<ToolResultMessage> {
  const result = yield* tryToolCall(tool, args);
  if (result.outcome !== "ok") throw new PlanningFailed(describeFailedCall(result));
  return result;
}

export function parseToolOutput<T>(result: ToolResultMessage, schema: z.ZodType<T>): T {
  const parsed = schema.safeParse(parseJson(result.content));
  if (!parsed.success) throw new PlanningFailed(`I could not read what ${inlineCode(result.tool)} returned.`);
  return parsed.data;
}

export function describeFailedCall({ tool, outcome, content }: ToolResultMessage): string {
  const reason = inlineText(content);
  switch (outcome) {
    case "forbidden":
      return `${inlineCode(tool)} did not run. ${reason}`;
    case "already_turned_down":
    case "denied":
      return `This ${inlineCode(tool)} call was turned down: ${reason}`;
    case "changes_requested":
      return `That leads me to a ${inlineCode(tool)} call that was already sent back, so I did not make it again.`;
    case "unknown":
      return `Nobody knows whether ${inlineCode(tool)} took effect, so I did not try it again: ${reason}`;
    case "expired":
    case "cancelled":
    case "skipped":
      return `${inlineCode(tool)} did not run: ${reason}`;
    default:
      return `${inlineCode(tool)} failed: ${reason}`;
  }
}

export function listCalls(messages: Message[]): ProposedCall[] {
  return messages.flatMap((message) => (message.role === "assistant" ? message.calls : []));
}

function isSame(call: ProposedCall, step: ProcedureCall): boolean {
  return call.tool === step.tool && isDeepStrictEqual(parseJson(call.arguments), step.args);
}

function nextCallId(messages: Message[]): string {
  const taken = new Set(listCalls(messages).map((call) => call.id));
  let number = taken.size + 1;
  while (taken.has(`call_${number}`)) number += 1;
  return `call_${number}`;
}
