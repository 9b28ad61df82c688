import { type Approval, getGatedCall, type Verdict } from "../../../shared/rules/approvals/approval.ts";
import { findRedactedValues } from "../../../shared/rules/approvals/mask.ts";
import { listBatchedCalls, type Step } from "../../../shared/rules/runs/step.ts";
import { listAllTools } from "../../planners/offered-tools.ts";
import type { RunContext } from "../state/context.ts";
import { currentCall, type RunProgress } from "../state/progress.ts";
import { redactReceivedValues } from "../steps/redaction.ts";
import { resultStep } from "../steps/results.ts";
import { verdictSteps } from "../steps/verdicts.ts";
import { checkProposedCall, rulingStep } from "./check-proposed-call.ts";

/** The steps for the open call if its reply's earlier calls settle it: by a failure, or by the card that it shared. */
export async function followEarlierCalls(progress: RunProgress, context: RunContext): Promise<Step[] | undefined> {
  const [batched, skipped] = [await findBatchedVerdict(progress, context), await skipAfterFailure(progress, context)];
  if (!batched) return skipped && checkProposedCall(currentCall(progress), progress.turnedDown, context, skipped);
  const { approval, verdict, ruling } = batched;
  if (skipped && verdict.type === "approved") return [ruling, skipped];
  return [
    ...redactReceivedValues(context, findRedactedValues(approval)),
    ruling,
    ...verdictSteps(approval, verdict, progress.calls, context.recorder.steps),
  ];
}

/** The approval on which people decided the open call along with an earlier one, and the ruling that put it there. */
async function findBatchedVerdict(
  progress: RunProgress,
  { recorder }: RunContext,
): Promise<{ approval: Approval; verdict: Verdict; ruling: Step } | undefined> {
  const proposed = currentCall(progress);
  const batched = listBatchedCalls(recorder.steps).findLast(({ callId }) => callId === proposed.id);
  if (!batched) return undefined;
  const since = recorder.steps.slice(recorder.steps.findLastIndex(({ type }) => type === "result"));
  if (since.some(({ type }) => type === "verdict")) return undefined;
  const approval = await recorder.loadApproval(batched.approvalId);
  const [{ verdict }, call] = [approval, getGatedCall(approval)];
  // Without a verdict, the first call was decided alone, and nobody has seen this one.
  if (!call || !(verdict?.type === "approved" || (verdict?.type === "denied" && verdict.notChosen))) return undefined;
  return { approval, verdict, ruling: rulingStep(proposed, call, { effect: "gate", rule: batched.rule }) };
}

/** After a call that was to change something has failed, the reply's other changes are not made. Its reads go on. */
async function skipAfterFailure(progress: RunProgress, context: RunContext): Promise<Step | undefined> {
  if (progress.failed.length === 0) return undefined;
  const proposed = currentCall(progress);
  const tools = await listAllTools(context.toolbox);
  const onlyReads = (tool: string): boolean => tools.some(({ name, readOnly }) => name === tool && readOnly);
  const plan = context.recorder.steps.findLast((step) => step.type === "plan");
  const hasFailed = plan?.calls.some(({ id, tool }) => progress.failed.includes(id) && !onlyReads(tool));
  if (!hasFailed || onlyReads(proposed.tool)) return undefined;
  return resultStep(proposed, { outcome: "skipped", content: "Not run, because a call before it failed." });
}
