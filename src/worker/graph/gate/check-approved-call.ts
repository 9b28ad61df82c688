import { restsOnVoidVotes } from "../../../shared/operations/factors/void-votes.ts";
import {
  type Approval,
  type ApprovalRequest,
  predatesRestore,
  type ReaskReason,
  withEffectOf,
} from "../../../shared/rules/approvals/approval.ts";
import { hasQuorum } from "../../../shared/rules/approvals/count-votes.ts";
import { applyPolicy } from "../../../shared/rules/approvals/gates.ts";
import { hasValidReceipt } from "../../../shared/rules/approvals/receipts.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import { isSameCall } from "../../recorder/fingerprint.ts";
import { isRedefined } from "../executor/connect-to-server.ts";
import type { RunContext } from "../state/context.ts";
import { buildApproverNote } from "../steps/approver-note.ts";
import { findListedTool, hasDefinitionChanged, toDefinition } from "../steps/definitions.ts";
import { redactPlannerArguments } from "../steps/redaction.ts";
import { resultStep } from "../steps/results.ts";
import { type CallFault, forbiddenFault } from "./call-fault.ts";
import { previewCall } from "./preview-call.ts";
import { judgeBeforeRehearsal, rehearseCall } from "./rehearse-call.ts";
import { requestApproval, requestOutcomeDecision } from "./request-approval.ts";
import { readMarks, resolveCall } from "./resolve-call.ts";

/**
 * Checks an approved call just before it runs. It may run only if the policy and the target are as the approvers saw
 * them.
 */
export async function checkApprovedCall(
  proposed: ProposedCall,
  approval: Approval,
  context: RunContext,
): Promise<Step[]> {
  const request = requireApprovedRequest(approval);
  const { preview } = request;
  const approvalId = approval.id;
  const refuse = (fault: CallFault): Step[] => [
    resultStep(proposed, { ...fault, approvalId, note: buildApproverNote(approval) }),
  ];
  const stale = (why: ReaskReason["why"]): Step[] => [{ type: "stale", approvalId, why }];

  if (approval.runId !== context.recorder.run.id || !hasValidReceipt(context.store.signer, approval)) {
    return refuse({
      outcome: "forbidden",
      content: "The approval's receipt does not verify, so the call was not run.",
    });
  }
  const restoredAt = request.call.free ? 0 : await context.getRestoredAt();
  if (predatesRestore(approval, restoredAt)) return stale("restored");
  if (await restsOnVoidVotes(context.store, approval)) return stale("factor_removed");
  // It may be this worker's list that is out of date, so that is read again before anything goes by it.
  const differs = hasDefinitionChanged(request, await findListedTool(context.toolbox, request.call.tool));
  const redefined = differs && (await isRedefined(request.call.tool, approval, context));
  const policy = context.policy.current();
  const resolved = await resolveCall(context.toolbox, request.call.tool, request.call.args, policy);
  if ("outcome" in resolved) return refuse(resolved);
  // A view, a trigger or a link may have changed while it waited.
  const call = {
    ...(preview ? withEffectOf(preview, request.call) : request.call),
    ...readMarks(resolved.tool),
    reach: resolved.reach,
  };
  if (!isSameCall(call.tool, resolved.args, call.args)) return stale("target_changed");

  const ruling = judgeCall(policy, call);
  if (ruling.effect === "deny") {
    // An older preview has no effect, which a rule may since have come to ask about.
    const lacksEffect = !call.effect && request.kind === "confirmation";
    const mayPass = lacksEffect && judgeBeforeRehearsal(policy, resolved.tool, call).effect !== "deny";
    return mayPass ? stale("policy_changed") : refuse(forbiddenFault(ruling));
  }
  if (redefined) return stale("definition_changed");
  if (!hasQuorum(applyPolicy({ ...approval, request: { ...request, call } }, policy))) return stale("policy_changed");

  // A bundled tool compares the digest itself, in one transaction with its write.
  const expect = resolved.tool.bundled ? preview?.digest : undefined;
  if (!expect) {
    const now = await previewCall(context.toolbox, call, ruling);
    if ("outcome" in now) return refuse(now);
    if (now.preview?.digest !== preview?.digest)
      return stale(now.preview?.digest && preview?.digest ? "target_changed" : "policy_changed");
  }
  return [
    ...redactPlannerArguments(context, ruling.redactFields, call.args),
    {
      type: "order",
      order: {
        call,
        approvalId,
        verdictAt: approval.verdict?.at,
        expect,
        reviewResult: ruling.reviewResult,
        restoredAt,
        note: buildApproverNote(approval),
      },
    },
  ];
}

/** Requests a new approval for the call, and shows what has changed. No vote carries over. */
export async function requestApprovalAgain(
  proposed: ProposedCall,
  old: Approval,
  why: ReaskReason["why"],
  context: RunContext,
): Promise<Step[]> {
  const request = requireApprovedRequest(old);
  if (request.kind === "unknown_outcome") {
    const former = why === "definition_changed" ? request.definition : undefined;
    return requestOutcomeDecision(request.call, request.reason, context, former);
  }
  const refuse = ({ outcome, content }: CallFault): Step[] => [
    resultStep(
      proposed,
      why === "restored"
        ? {
            outcome,
            content: `Holdpoint's records were restored, so it may already have run. It cannot run now. ${content}`,
          }
        : { outcome, content: `Things changed while it waited, so it was not run. ${content}`, approvalId: old.id },
    ),
  ];

  const policy = context.policy.current();
  const resolved = await resolveCall(context.toolbox, request.call.tool, request.call.args, policy);
  if ("outcome" in resolved) return refuse(resolved);
  const { call, ruling, preview, fault } = await rehearseCall(
    { toolbox: context.toolbox, policy, tool: resolved.tool },
    { ...request.call, ...readMarks(resolved.tool), args: resolved.args, reach: resolved.reach },
    why === "target_changed" ? request.preview?.effect : undefined,
  );
  if (fault) return refuse(fault);

  const reaskReason: ReaskReason = why === "target_changed" ? { why, before: request.preview } : { why };
  const next: ApprovalRequest = {
    ...request,
    call,
    preview,
    again: reaskReason,
    schema: resolved.tool.inputSchema,
    definition: toDefinition(resolved.tool),
    formerDefinition: hasDefinitionChanged(request, resolved.tool) ? request.definition : undefined,
  };
  const { gates } = applyPolicy({ ...old, request: next }, policy);
  return [...redactPlannerArguments(context, ruling.redactFields, call.args), requestApproval(next, gates, context)];
}

function requireApprovedRequest({
  id,
  request,
  verdict,
}: Approval): ApprovalRequest & { kind: "confirmation" | "unknown_outcome" } {
  if (verdict?.type === "approved" && (request.kind === "confirmation" || request.kind === "unknown_outcome"))
    return request;
  throw new Error(`${id} does not approve a call.`);
}
