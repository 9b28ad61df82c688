import type { Verdict } from "../../../shared/rules/approvals/approval.ts";
import { whyForbidden } from "../../../shared/rules/approvals/gates.ts";
import { findRedactedValues } from "../../../shared/rules/approvals/mask.ts";
import { collectRedactedValues } from "../../../shared/rules/redaction/collect-values.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import type { RunContext } from "../state/context.ts";
import type { RunProgress } from "../state/progress.ts";
import { redactReceivedValues } from "../steps/redaction.ts";
import { verdictSteps } from "../steps/verdicts.ts";

/** The hold point. The graph stops before it, and is resumed into it once the sealed store has a verdict. */
export async function hold(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { stage, calls } = progress;
  const { recorder } = context;
  if (stage.at !== "waiting") throw new Error(`There is nothing to wait for: the call is ${stage.at}.`);
  const approval = await recorder.loadApproval(stage.approvalId);
  if (!approval.verdict) throw new Error(`${approval.id} has no verdict to follow.`);
  // The policy may have changed since a result was approved, too.
  const reason = approval.verdict.type === "approved" && whyForbidden(approval, context.policy.current());
  const verdict: Verdict = reason ? { type: "forbidden", reason, at: Date.now() } : approval.verdict;
  // People may quote what the preview holds, and what they say goes into the trace.
  const voteTexts = approval.votes.map(({ choice, comment }) => [choice, comment ?? null]);
  return [
    ...redactReceivedValues(context, [
      ...collectRedactedValues(voteTexts, approval.hidden.fields),
      ...findRedactedValues(approval),
    ]),
    ...verdictSteps(approval, verdict, calls, recorder.steps),
  ];
}
