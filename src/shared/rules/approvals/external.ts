import { judgeCall } from "../policy/judge-call.ts";
import type { Policy } from "../policy/policy.ts";
import type { ReceiptSigner } from "../receipts/signer.ts";
import { type Approval, type ExternalRequest, predatesRestore } from "./approval.ts";
import { hasQuorum } from "./count-votes.ts";
import { applyPolicy, needsNoVote, whyForbidden } from "./gates.ts";
import { hasValidReceipt } from "./receipts.ts";

/** Whether the action may go ahead with no vote. A caller that asks for people gets them, whatever the rule says. */
export function isWaived(policy: Policy, { call, wishes, formerDefinition }: ExternalRequest): boolean {
  // People were asked about the tool as it was, so no rule lets it change unseen.
  if (formerDefinition) return false;
  return needsNoVote(judgeCall(policy, call)) && !wishes.approvers && !wishes.minApprovals && !wishes.factor;
}

/** Why an approval cannot be used, in words for the caller. */
export const CONSUME_REFUSALS = {
  not_approved: "It has not been approved, so the action must not run.",
  already_consumed: "It has been used already. To run the action again, ask for a new approval.",
  args_differ: "These are not the arguments that were approved. Send those, or ask for a new approval.",
  expired: "It was approved, and its deadline has passed, so the action must not start now. Ask for a new approval.",
  policy_changed: "The policy has become stricter since it was approved. Ask for a new approval.",
  factor_removed: "A second factor that confirmed it has been removed since. Ask for a new approval.",
  restored:
    "Holdpoint's records were restored since it was approved, so it may have been used. Ask for a new approval.",
} as const;

export type ConsumeRefusal = keyof typeof CONSUME_REFUSALS;

/** Why the approval does not allow its action now, whether or not it has been used. */
export function whyNotConsumable(
  signer: ReceiptSigner,
  policy: Policy,
  approval: Approval,
  { restoredAt, now }: { restoredAt: number; now: number },
): ConsumeRefusal | undefined {
  const { request, verdict } = approval;
  if (request.kind !== "external" || verdict?.type !== "approved" || !hasValidReceipt(signer, approval))
    return "not_approved";
  if (now >= approval.expiresAt) return "expired";
  if (predatesRestore(approval, restoredAt)) return "restored";
  const stands = isWaived(policy, request) || hasQuorum(applyPolicy(approval, policy));
  return stands && !whyForbidden(approval, policy) ? undefined : "policy_changed";
}
