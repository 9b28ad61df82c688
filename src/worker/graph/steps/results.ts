import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { EndStatus } from "../../../shared/rules/runs/run.ts";
import type { CallOutcome, Step } from "../../../shared/rules/runs/step.ts";

export function resultStep(call: ProposedCall, result: CallOutcome): Step {
  return { type: "result", callId: call.id, tool: call.tool, ...result };
}

/** Gives the first call `result`, and says of the others that they were not run. Every call gets exactly one result. */
export function closeOpenCalls(calls: readonly ProposedCall[], result: CallOutcome): Step[] {
  const skipped: CallOutcome = { outcome: "skipped", content: "Not run, because a call before it was stopped." };
  return calls.map((call, at) => resultStep(call, at === 0 ? result : skipped));
}

export function endStep(status: EndStatus, answer: string): Step {
  return { type: "end", status, answer };
}

/** Keeps a name or a tool's words from being read as Markdown in an answer. An underscore inside a word is harmless. */
export function escapeMarkdown(text: string): string {
  return text.replace(/[\\`*~[<]|&(?=#?\w+;)|(?<![\p{L}\d_])_|^[#>]/gmu, "\\$&");
}
