import type { Step } from "../../../shared/rules/runs/step.ts";
import { readUndoPlan } from "../../../shared/rules/runs/step.ts";
import type { RunContext } from "../state/context.ts";
import type { RunProgress } from "../state/progress.ts";
import { redactCallErrors } from "../steps/redaction.ts";
import { endStep, escapeMarkdown } from "../steps/results.ts";

/** Ends a run of one call and no planner. Its answer is that call's result. */
export function report(_progress: RunProgress, context: RunContext): Step[] {
  const { steps } = context.recorder;
  const result = steps.findLast((step) => step.type === "result");
  if (!result) throw new Error("The run's call has no result to report.");
  const isDone = result.outcome === "ok";
  const leftOut = (isDone && readUndoPlan(steps)?.leftOut) || [];
  const answer = [result.content, result.note ?? [], leftOut].flat().map(escapeMarkdown).join("\n\n");
  const isDenied = !readUndoPlan(steps) && (result.outcome === "forbidden" || result.outcome === "changes_requested");
  return [...redactCallErrors(context), endStep(isDone ? "completed" : isDenied ? "denied" : "failed", answer)];
}
