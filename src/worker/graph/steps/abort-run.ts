import type { CallOutcome, Step } from "../../../shared/rules/runs/step.ts";
import { advance, noProgress } from "../state/progress.ts";
import { closeCalls, end, literal } from "./results.ts";

/** The steps that end a run from outside its graph, saying truthfully how far its open call had come. */
export function cutShort(trace: readonly Step[], status: "cancelled" | "failed", why: string): Step[] {
  const { calls } = trace.reduce(advance, noProgress());
  const ofOpenCall = trace.slice(trace.findLastIndex(({ type }) => type === "plan" || type === "result") + 1);
  const fate = fateOf(ofOpenCall);
  const content = fate.content ? `${why} ${fate.content}` : why;
  const result: CallOutcome = { outcome: status === "cancelled" ? "cancelled" : "skipped", ...fate, content };
  return [...closeCalls(calls, result), end(status, literal(content))];
}

function fateOf(steps: readonly Step[]): Partial<CallOutcome> {
  if (steps.some(({ type }) => type === "held")) return { content: "Its last call ran, and the result was withheld." };
  if (steps.some(({ type }) => type === "lost")) {
    return { outcome: "unknown", content: "It is not known whether its last call took effect." };
  }
  // An approval that was given, and now will not be used, says so on its card.
  return { approvalId: steps.findLast((step) => step.type === "wait")?.approvalId };
}
