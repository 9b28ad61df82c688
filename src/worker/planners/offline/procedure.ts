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

/** A procedure written as straight code: it yields each turn's calls, and is handed their results. */
export type Procedure<T> = Generator<ProcedureCall[], T, ToolResultMessage[]>;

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
  const turns = run
    .map((message) =>
      listCalls([message]).map((call) => ({ call, result: results.find(({ callId }) => callId === call.id) })),
    )
    .filter((turn) => turn.length > 0);
  try {
    let next = steps.next();
    for (const turn of turns) {
      const wanted = next.done ? [] : next.value;
      const given = turn.flatMap(({ call, result }, at) => (result && isSame(call, wanted[at]) ? result : []));
      if (given.length !== turn.length || given.length !== wanted.length) {
        throw new PlanningFailed(
          "Another planner began this run, and the offline planner cannot carry it on. Send it again.",
        );
      }
      next = steps.next(given);
    }
    if (next.done) return { content: next.value, calls: [], usage };

    for (const step of next.value) {
      if (!tools.some((tool) => tool.name === step.tool))
        throw new PlanningFailed(`I need ${inlineCode(step.tool)}, which is not on offer.`);
      const stopped = turns.flat().find(({ call, result }) => result?.outcome !== "ok" && isSame(call, step))?.result;
      if (stopped) {
        const repeat = new PlanningFailed(describeFailedCall(stopped));
        // Through the procedure first, which knows the note that led here.
        steps.throw(repeat);
        throw repeat;
      }
    }
    return { content: "", calls: proposeCalls(next.value, messages), usage };
  } catch (error) {
    if (error instanceof PlanningFailed) return { content: error.message, calls: [], usage, gaveUp: true };
    throw error;
  }
}

/** Makes a call that the procedure can do without: the result is `ok`, or the tool's own error. */
export function* tryToolCall(tool: string, args: JsonObject): Procedure<ToolResultMessage> {
  const [result] = (yield [{ tool, args }]) as [ToolResultMessage];
  if (result.outcome === "ok" || result.outcome === "tool_error") return result;
  throw failureOf(result);
}

export function failureOf(result: ToolResultMessage): ChangesRequested | PlanningFailed {
  return result.outcome === "changes_requested"
    ? new ChangesRequested(result.content)
    : new PlanningFailed(describeFailedCall(result));
}

/** Makes a call that must succeed. */
export function* requireToolCall(tool: string, args: JsonObject): Procedure<ToolResultMessage> {
  const result = yield* tryToolCall(tool, args);
  if (result.outcome !== "ok") throw new PlanningFailed(describeFailedCall(result));
  return result;
}

/** Makes calls of one tool in one turn, so that people decide on them together. It says what became of each. */
export function* reportToolCalls(tool: string, calls: { subject: string; args: JsonObject }[]): Procedure<string> {
  const [only, ...others] = calls;
  if (only && others.length === 0) return inlineText((yield* requireToolCall(tool, only.args)).content);
  const results = yield calls.map(({ args }) => ({ tool, args }));
  const lines = results.map((result, at) =>
    result.outcome === "ok"
      ? `- ${inlineText(result.content)}`
      : `- ${inlineCode(calls[at]?.subject ?? "")}: ${describeFailedCall(result)}`,
  );
  const ran = results.filter(({ outcome }) => outcome === "ok").length;
  if (ran === results.length) return lines.join("\n");
  const note = ran === 0 && results.find(({ outcome }) => outcome === "changes_requested");
  throw note ? new ChangesRequested(note.content) : new PlanningFailed(lines.join("\n"));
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

function isSame(call: ProposedCall, step: ProcedureCall | undefined): boolean {
  return call.tool === step?.tool && isDeepStrictEqual(parseJson(call.arguments), step.args);
}

function proposeCalls(steps: ProcedureCall[], messages: Message[]): ProposedCall[] {
  const taken = new Set(listCalls(messages).map((call) => call.id));
  let number = taken.size;
  return steps.map(({ tool, args }) => {
    do number += 1;
    while (taken.has(`call_${number}`));
    return { id: `call_${number}`, tool, arguments: JSON.stringify(args) };
  });
}
