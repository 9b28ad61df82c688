import type { CallOutcome, Step } from "../../../shared/rules/runs/step.ts";
import { applyStep, initialProgress } from "../state/progress.ts";
import { closeOpenCalls, endStep, escapeMarkdown } from "./results.ts";

/**
 * The steps that end a run from outside its graph. They say whether its open call ran, did not run, or may have run.
 */
export function abortRunSteps(trace: readonly Step[], status: "cancelled" | "expired" | "failed", why: string): Step[] {
  const { calls } = trace.reduce(applyStep, initialProgress());
  const ofOpenCall = trace.slice(trace.findLastIndex(({ type }) => type === "plan" || type === "result") + 1);
  const openCall = describeOpenCall(ofOpenCall);
  const content = openCall.content ? `${why} ${openCall.content}` : why;
  const result: CallOutcome = { outcome: status === "failed" ? "skipped" : status, ...openCall, content };
  return [...closeOpenCalls(calls, result), endStep(status, escapeMarkdown(content))];
}

function describeOpenCall(steps: readonly Step[]): Partial<CallOutcome> {
  const last = steps.at(-1);
  // Any other claim has been settled by now, so this call is between two rounds.
  if (last?.type === "claim") {
    const content = "Its last call had begun, and was stopped where its server asked for input.";
    return { content, approvalId: last.approvalId, fromTool: true };
  }
  if (steps.some(({ type }) => type === "held")) return { content: "Its last call ran, and the result was withheld." };
  if (steps.some(({ type }) => type === "lost")) {
    return { outcome: "unknown", content: "It is not known whether its last call took effect." };
  }
  // An approval that was given, and now will not be used, says so on its card.
  return { approvalId: steps.findLast((step) => step.type === "wait")?.approvalId };
}
