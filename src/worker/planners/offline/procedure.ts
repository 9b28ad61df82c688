import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { type JsonObject, parseJson } from "../../../shared/base/json.ts";
import type { Message, ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { Plan, PlanRequest } from "../planner.ts";
import { code, plain } from "./markdown.ts";

interface Step {
  tool: string;
  args: JsonObject;
}

export type Result = Extract<Message, { role: "tool" }>;

/** A procedure written as straight code: it yields each call, and is handed the call's result. */
export type Steps<T> = Generator<Step, T, Result>;

/** Ends the run. The message is Markdown. */
export class GiveUp extends Error {}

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
export function replay(steps: Steps<string>, { messages, tools }: PlanRequest, start: number): Plan {
  const usage = { inputTokens: 0, outputTokens: 0 };
  const run = messages.slice(start + 1);
  const results = run.filter((message) => message.role === "tool");
  const made = callsIn(run).map((call) => ({ call, result: results.find((result) => result.callId === call.id) }));
  try {
    let next = steps.next();
    for (const { call, result } of made) {
      if (next.done || !result || !isSame(call, next.value)) {
        throw new GiveUp("Another planner began this run, and the offline planner cannot carry it on. Send it again.");
      }
      next = steps.next(result);
    }
    if (next.done) return { content: next.value, calls: [], usage };

    const step = next.value;
    if (!tools.some((tool) => tool.name === step.tool))
      throw new GiveUp(`I need ${code(step.tool)}, which is not on offer.`);
    const stopped = made.find(({ call, result }) => result?.outcome !== "ok" && isSame(call, step))?.result;
    if (stopped) {
      const repeat = new GiveUp(whyNot(stopped));
      // Through the procedure first, which knows the note that led here.
      steps.throw(repeat);
      throw repeat;
    }
    return {
      content: "",
      calls: [{ id: newId(messages), tool: step.tool, arguments: JSON.stringify(step.args) }],
      usage,
    };
  } catch (error) {
    if (error instanceof GiveUp) return { content: error.message, calls: [], usage, gaveUp: true };
    throw error;
  }
}

/** Makes a call that the procedure can do without: the result is `ok`, or the tool's own error. */
export function* attempt(tool: string, args: JsonObject): Steps<Result> {
  const result = yield { tool, args };
  if (result.outcome === "ok" || result.outcome === "tool_error") return result;
  throw result.outcome === "changes_requested" ? new ChangesRequested(result.content) : new GiveUp(whyNot(result));
}

/** Makes a call that must succeed. */
export function* use(tool: string, args: JsonObject): Steps<Result> {
  const result = yield* attempt(tool, args);
  if (result.outcome !== "ok") throw new GiveUp(whyNot(result));
  return result;
}

export function read<T>(result: Result, schema: z.ZodType<T>): T {
  const parsed = schema.safeParse(parseJson(result.content));
  if (!parsed.success) throw new GiveUp(`I could not read what ${code(result.tool)} returned.`);
  return parsed.data;
}

export function whyNot({ tool, outcome, content }: Result): string {
  const reason = plain(content);
  switch (outcome) {
    case "forbidden":
      return `${code(tool)} did not run. ${reason}`;
    case "already_turned_down":
    case "denied":
      return `This ${code(tool)} call was turned down: ${reason}`;
    case "changes_requested":
      return `That leads me to a ${code(tool)} call that was already sent back, so I did not make it again.`;
    case "unknown":
      return `Nobody knows whether ${code(tool)} took effect, so I did not try it again: ${reason}`;
    case "expired":
    case "cancelled":
    case "skipped":
      return `${code(tool)} did not run: ${reason}`;
    default:
      return `${code(tool)} failed: ${reason}`;
  }
}

export function callsIn(messages: Message[]): ProposedCall[] {
  return messages.flatMap((message) => (message.role === "assistant" ? message.calls : []));
}

function isSame(call: ProposedCall, step: Step): boolean {
  return call.tool === step.tool && isDeepStrictEqual(parseJson(call.arguments), step.args);
}

function newId(messages: Message[]): string {
  const taken = new Set(callsIn(messages).map((call) => call.id));
  let number = taken.size + 1;
  while (taken.has(`call_${number}`)) number += 1;
  return `call_${number}`;
}
