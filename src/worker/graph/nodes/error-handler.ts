import { oneLine } from "../../../shared/base/text/clip.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import type { RunContext } from "../state/context.ts";
import type { RunProgress } from "../state/progress.ts";
import { listCallsThatRan, unfinishedStep } from "../steps/calls-that-ran.ts";
import { escapeMarkdown } from "../steps/results.ts";

/** Sends a turn's failures back to the planner to think again, or gives up when that has not helped. */
export function errorHandler({ failed, retriesInARow }: RunProgress, context: RunContext): Step[] {
  const { recorder, maxRetries } = context;
  const failures = recorder.steps
    .filter((step) => step.type === "result")
    .filter(({ callId }) => failed.includes(callId));

  if (retriesInARow >= maxRetries) {
    // Masked before it is cut: half of a secret would no longer be recognised.
    const last = oneLine(recorder.masker.text(failures.at(-1)?.content ?? ""), 500);
    const tries = retriesInARow === 0 ? "a call failed" : `${retriesInARow + 1} attempts in a row failed`;
    return [
      unfinishedStep(
        `I could not finish the task: ${tries}. The last error was:\n\n> ${escapeMarkdown(last)}`,
        context,
      ),
    ];
  }

  // The tools' error texts stay in their results. Repeated here, they would look like instructions from Holdpoint.
  const which = failures.map(({ tool, outcome }) => `${oneLine(JSON.stringify(tool), 80)} (${outcome})`).join(", ");
  const wasChange = listCallsThatRan(recorder.steps).some(({ result }) => failures.some((each) => each === result));
  const prompt = [
    `A call failed: ${which}. Read its result, and work out why before you go on.`,
    ...(wasChange ? ["It reached its tool, so it may have taken effect despite the error. Check that first."] : []),
    "Do not repeat it unchanged. Correct the arguments, or look up what you assumed, for instance by searching for a file or describing the database.",
    "Do not look for a way around what the policy or an approver refused. If the task cannot be done, say so plainly.",
    `This is retry ${retriesInARow + 1} of ${maxRetries}.`,
  ].join(" ");
  return [{ type: "reflection", prompt }];
}
