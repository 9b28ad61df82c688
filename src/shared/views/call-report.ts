import type { CallReply } from "../base/wire/api.ts";
import { createMasker } from "../rules/redaction/masker.ts";
import { findLoginSentence } from "../rules/runs/login-sentence.ts";
import { isResultWithheld } from "../rules/runs/made-calls.ts";
import type { Outcome } from "../rules/runs/message.ts";
import { hasEnded, type Run } from "../rules/runs/run.ts";
import { collectRedactions, type Step } from "../rules/runs/step.ts";

type CallEnding = Pick<CallReply, "result" | "note" | "error" | "error_code">;

const ERROR_CODES: Record<Exclude<Outcome, "ok">, CallReply["error_code"]> = {
  unknown_tool: "unknown_tool",
  invalid_json: "invalid_arguments",
  invalid_arguments: "invalid_arguments",
  tool_error: "tool_error",
  forbidden: "forbidden",
  already_turned_down: "denied",
  changes_requested: "changes_requested",
  denied: "denied",
  expired: "expired",
  cancelled: "cancelled",
  skipped: "not_finished",
  unknown: "unknown_outcome",
};

/** How a run of one call ended, masked, for the program that asked for it. Empty while it goes on. */
export function describeCallEnding({ state }: Run, steps: readonly Step[]): CallEnding {
  if (!hasEnded(state)) return {};
  const step = steps.find((each) => each.type === "result");
  if (!step) return { error: state.answer, error_code: "not_finished" };

  const mask = createMasker(collectRedactions(steps));
  const [said, note] = [mask.stored(step.content), step.note && mask.text(step.note)];
  if (step.outcome === "ok") return { result: said, note };
  const unknownTool = `There is no tool named ${JSON.stringify(step.tool)}, or its server is down. List the tools to see which there are.`;
  const isUnknown = step.outcome === "unknown_tool" && !findLoginSentence(said);
  const error = isUnknown ? unknownTool : [said, note].filter(Boolean).join("\n");
  // Neither may pass for a call that never ran. The second was stopped where its server asked for input.
  if (isResultWithheld(step, steps)) return { error, error_code: "result_withheld" };
  if (step.fromTool && step.outcome !== "tool_error") return { error, error_code: "unknown_outcome" };
  return { error, error_code: ERROR_CODES[step.outcome] };
}
