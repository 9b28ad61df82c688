import { refuseIfPaused } from "../../../shared/operations/pause/load-pause.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import { claimAndSendCall } from "../executor/claim-call.ts";
import type { RunContext } from "../state/context.ts";
import { currentCall, type RunProgress } from "../state/progress.ts";
import { toolReplySteps } from "../steps/tool-reply.ts";
import { missedDeadlineSteps } from "../steps/verdicts.ts";

/** Sends the call that the gate let through. A call that may change something is claimed first, and sent only once. */
export async function executor(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { recorder, toolbox, cancelled } = context;
  if (progress.stage.at !== "ordered") throw new Error(`A call that is ${progress.stage.at} cannot be executed.`);
  const proposed = currentCall(progress);
  const plan = progress.stage.order;
  const { tool, args, free } = plan.call;
  const policy = context.policy.current();
  const { readLimits } = judgeCall(policy, plan.call);
  const approval = plan.approvalId ? await recorder.loadApproval(plan.approvalId) : undefined;
  const msLeft = (): number => (approval?.expiresAt ?? Infinity) - Date.now();
  // The claim checks this again. Here it saves a connection, and keeps a pause from using up an approval's time unseen.
  if (!free) await refuseIfPaused(context.store);
  if (approval && msLeft() <= 0) return missedDeadlineSteps(approval, progress.calls, recorder.steps);

  if (free) {
    await recorder.takeLease();
    const options = { signal: cancelled, readLimits, notAfter: approval && performance.now() + msLeft() };
    return toolReplySteps(await toolbox.call(tool, args, options), proposed, plan, context);
  }
  const reply = await claimAndSendCall({ callId: proposed.id, plan, policy, readLimits, approval }, context);
  if (reply.type === "expired") return missedDeadlineSteps(reply.approval, progress.calls, recorder.steps);
  return toolReplySteps(reply, proposed, plan, context);
}
