import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { describeCall } from "../../../shared/rules/calls/describe-call.ts";
import { maskArguments } from "../../../shared/rules/redaction/run-masking.ts";
import type { CallOutcome, Step } from "../../../shared/rules/runs/step.ts";
import type { RunContext } from "../state/context.ts";
import { endStep, escapeMarkdown } from "./results.ts";

const MAX_LINES = 20;

/** Ends a run that the planner did not finish. Nobody else will say what it had already done, so its answer does. */
export function unfinishedStep(why: string, { recorder }: RunContext): Step {
  const ran = listCallsThatRan(recorder.steps);
  if (ran.length === 0) return endStep("failed", why);
  const shown = new Set(ran.toSorted((a, b) => Number(a.call.free) - Number(b.call.free)).slice(0, MAX_LINES));
  const lines = ran
    .filter((each) => shown.has(each))
    .map(({ call, result }) => {
      const title = describeCall(call.tool, maskArguments(recorder.hidden, call.args));
      return `- ${escapeMarkdown(title)}${describeDoubt(result)}`;
    });
  const more = ran.length > MAX_LINES ? [`- and ${ran.length - MAX_LINES} more`] : [];
  return endStep("failed", [`${why}\n\nThese calls had already run:\n`, ...lines, ...more].join("\n"));
}

/** Without the reads that failed, which came to nothing. */
export function listCallsThatRan(steps: readonly Step[]): { call: GatedCall; result: CallOutcome }[] {
  let ordered: GatedCall | undefined;
  let held: CallOutcome | undefined;
  return steps.flatMap((step) => {
    if (step.type === "order") ordered = step.order.call;
    if (step.type === "held") held = step.result;
    if (step.type !== "result") return [];
    const [call, result] = [ordered, held ?? step];
    [ordered, held] = [undefined, undefined];
    const mayHaveChanged = !call?.free && (result.fromTool || result.outcome === "unknown");
    return call && (result.outcome === "ok" || mayHaveChanged) ? { call, result } : [];
  });
}

function describeDoubt({ outcome }: CallOutcome): string {
  if (outcome === "ok") return "";
  return outcome === "unknown" ? " (its outcome is not known)" : " (it reported an error, and may have had an effect)";
}
