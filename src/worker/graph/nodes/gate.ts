import { setImmediate as nextTurn } from "node:timers/promises";
import type { Step } from "../../../shared/rules/runs/step.ts";
import { checkApprovedCall, requestApprovalAgain } from "../gate/check-approved-call.ts";
import { followEarlierCalls } from "../gate/follow-earlier-calls.ts";
import { checkProposedCalls } from "../gate/gather-batch.ts";
import { requestOutcomeDecision, requestResultReview } from "../gate/request-approval.ts";
import type { RunContext } from "../state/context.ts";
import { currentCall, type RunProgress } from "../state/progress.ts";

/**
 * Decides whether the first open call is refused, needs approval, or may run. Every call passes through here before the
 * executor. The gate only reads, so it is safe to run twice.
 */
export async function gate(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { stage } = progress;
  const call = currentCall(progress);
  switch (stage.at) {
    case "proposed":
      // Refusing a call takes no I/O, so a reply full of bad ones would keep every other run waiting.
      await nextTurn();
      return (await followEarlierCalls(progress, context)) ?? checkProposedCalls(progress, context);
    case "approved":
      return checkApprovedCall(call, await context.recorder.loadApproval(stage.approvalId), context);
    case "stale":
      return requestApprovalAgain(call, await context.recorder.loadApproval(stage.approvalId), stage.why, context);
    case "lost":
      return requestOutcomeDecision(stage.order.call, stage.reason, context);
    case "held":
      return requestResultReview(stage.order.call, stage.result, progress.calls, context);
    case "waiting":
    case "ordered":
      throw new Error(`The gate has nothing to decide about a call that is ${stage.at}.`);
  }
}
