import { type Approval, getPreview } from "../../../shared/rules/approvals/approval.ts";
import { SEND_FILE } from "../../../shared/rules/calls/file-transfer.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import { getOrderedEffect, type Step } from "../../../shared/rules/runs/step.ts";
import { splitToolName } from "../../mcp/common/tool-names.ts";
import type { ToolReply } from "../../mcp/common/toolbox.ts";
import { type OpenCall, redactAnswers } from "../executor/ask-requester.ts";
import { claimAndSendCall } from "../executor/claim-call.ts";
import { isRedefined } from "../executor/connect-to-server.ts";
import { continueCall } from "../executor/input-rounds.ts";
import { LiveQuestions } from "../executor/live-questions.ts";
import { lookUpOutcome } from "../executor/look-up-outcome.ts";
import { ChangeSaver } from "../executor/save-changes.ts";
import { sendFile } from "../executor/send-file.ts";
import type { RunContext } from "../state/context.ts";
import { currentCall, type RunProgress } from "../state/progress.ts";
import { abortRunSteps } from "../steps/abort-run.ts";
import { toolReplySteps } from "../steps/tool-reply.ts";
import { missedDeadlineSteps } from "../steps/verdicts.ts";

const SLOW_READ_MS = 2000;

/** Sends the call that the gate let through. A call that may change something is claimed first, and sent only once. */
export async function executor(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { recorder, toolbox, cancelled } = context;
  if (progress.stage.at !== "ordered") throw new Error(`A call that is ${progress.stage.at} cannot be executed.`);
  const proposed = currentCall(progress);
  const plan = progress.stage.order;
  const { tool, args, free } = plan.call;
  const call = { callId: proposed.id, plan };
  if (recorder.input?.next) return finishCall(undefined, call, progress, context);
  const live = new LiveQuestions(call, context);
  const { onInput } = live;
  const policy = context.policy.current();
  const { readLimits, keepUndo } = judgeCall(policy, plan.call);
  const approval = plan.approvalId && !plan.standing ? await recorder.loadApproval(plan.approvalId) : undefined;
  const msLeft = (): number => (approval?.expiresAt ?? Infinity) - Date.now();
  // The claim checks this again. Here it saves a connection, and keeps a pause from using up an approval's time unseen.
  if (!free) await recorder.refuseIfPaused();
  if (approval && msLeft() <= 0) return missedDeadlineSteps(approval, progress.calls, recorder.steps);

  const askAgain = ({ id }: Approval): Step[] => [{ type: "stale", approvalId: id, why: "definition_changed" }];
  if (free) {
    if (approval && (await isRedefined(tool, approval, context))) return askAgain(approval);
    await recorder.takeLease();
    const options = { signal: cancelled, readLimits, onInput, notAfter: approval && performance.now() + msLeft() };
    const reading = tool === SEND_FILE ? sendFile(plan, context, options) : toolbox.call(tool, args, options);
    // A read is stored with its result, unless it takes so long that people should see it meanwhile.
    if (await isSlow(reading)) await live.whenIdle(() => recorder.commit());
    const reply = await reading;
    await live.whenIdle();
    return finishCall(reply, call, progress, context);
  }
  const shown = approval ? getPreview(approval)?.effect : getOrderedEffect(plan);
  // People approved a change that can be undone, and the policy has since come to keep no copy.
  if (approval && !keepUndo && shown && !shown.irreversible)
    return [{ type: "stale", approvalId: approval.id, why: "policy_changed" }];
  const saver = splitToolName(tool).server === undefined ? new ChangeSaver(context, shown, keepUndo) : undefined;
  const reply = await claimAndSendCall({ ...call, policy, readLimits, approval, shown, saver, onInput }, context);
  if (reply.type === "redefined") return askAgain(reply.approval);
  if (reply.type === "expired") return missedDeadlineSteps(reply.approval, progress.calls, recorder.steps);
  await live.whenIdle();
  if (!saver) return finishCall(reply, call, progress, context);
  const saved = await saver.saved();
  if (reply.type === "unknown") return lookUpOutcome(reply.text, context);
  const changes = reply.type === "error" ? saved.slice(0, reply.made ?? 0) : saved;
  return toolReplySteps(reply, proposed, plan, context, changes.length > 0 ? { changes } : {});
}

/** The steps for a reply, after any further rounds that it asks for. With none, the call is between rounds already. */
async function finishCall(
  first: ToolReply | undefined,
  call: OpenCall,
  progress: RunProgress,
  context: RunContext,
): Promise<Step[]> {
  const round = first?.type === "error" ? first.needs : undefined;
  const reply = first && !round ? first : await continueCall(call, round, context);
  if (reply.type === "unanswered") return abortRunSteps(context.recorder.steps, "expired", "Nobody answered in time.");
  return [...(await redactAnswers(context)), ...toolReplySteps(reply, currentCall(progress), call.plan, context)];
}

function isSlow(work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, SLOW_READ_MS, true);
    const settle = (): void => {
      clearTimeout(timer);
      resolve(false);
    };
    work.then(settle, settle);
  });
}
