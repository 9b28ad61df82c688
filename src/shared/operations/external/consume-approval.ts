import type { JsonObject } from "../../base/json.ts";
import { canonicalJson } from "../../base/wire/canonical.ts";
import type { Policy } from "../../policy/policy.ts";
import { APPROVALS, type Approval, predatesRestore } from "../../rules/approvals/approval.ts";
import { hasQuorum } from "../../rules/approvals/count-votes.ts";
import { applyPolicy, whyForbidden } from "../../rules/approvals/gates.ts";
import { hasValidReceipt, requestedAction } from "../../rules/approvals/receipts.ts";
import { approvalAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { ReceiptSigner } from "../../rules/receipts/signer.ts";
import type { Store } from "../../store/store.ts";
import { latestRestore } from "../restores/mark-restored.ts";
import { isWaived } from "./request-approval.ts";

/** Why an approval cannot be used, in words for the caller. */
export const CONSUME_REFUSALS = {
  not_approved: "It has not been approved, so the action must not run.",
  already_consumed: "It has been used already. To run the action again, ask for a new approval.",
  args_differ: "These are not the arguments that were approved. Send those, or ask for a new approval.",
  expired: "It was approved, and its deadline has passed, so the action must not start now. Ask for a new approval.",
  policy_changed: "The policy has become stricter since it was approved. Ask for a new approval.",
  restored:
    "Holdpoint's records were restored since it was approved, so it may have been used. Ask for a new approval.",
} as const;

type ConsumeRefusal = keyof typeof CONSUME_REFUSALS;

export interface ConsumeRequest {
  args: JsonObject | undefined;
  /** A caller that lost the reply may ask again under the same key, and is judged as if it had not asked before. */
  idempotencyKey: string | undefined;
}

/** Claims an approval's one use. */
export async function consumeApproval(
  store: Store,
  policy: Policy,
  id: string,
  { args, idempotencyKey }: ConsumeRequest,
): Promise<Approval | ConsumeRefusal> {
  const restoredAt = await latestRestore(store);
  const used = await store.transact(async (tx): Promise<Approval | ConsumeRefusal> => {
    const approval = await tx.need(APPROVALS, id);
    const differ = args !== undefined && canonicalJson(args) !== canonicalJson(requestedAction(approval).args);
    const isRepeat = !differ && idempotencyKey !== undefined && approval.consumed?.by === idempotencyKey;
    const refusal =
      approval.consumed && !isRepeat
        ? "already_consumed"
        : (whyNotConsumable(tx.notary, policy, approval, restoredAt) ?? (differ ? "args_differ" : undefined));
    if (refusal) {
      tx.audit(approvalAuditEntry(approval, "approval.consume_refused", { refusal }, approval.requester));
      return refusal;
    }
    if (isRepeat) return approval;
    const consumed = { ...approval, consumed: { at: Date.now(), by: idempotencyKey } };
    tx.put(APPROVALS, id, consumed);
    tx.audit(
      approvalAuditEntry(approval, "approval.consumed", { args_checked: args !== undefined }, approval.requester),
    );
    return consumed;
  });
  // The commit itself can take seconds.
  return typeof used !== "string" && Date.now() >= used.expiresAt ? "expired" : used;
}

/** Why the approval does not allow its action now, whether or not it has been used. */
export function whyNotConsumable(
  notary: ReceiptSigner,
  policy: Policy,
  approval: Approval,
  restoredAt: number,
): ConsumeRefusal | undefined {
  const { request, verdict } = approval;
  if (request.kind !== "external" || verdict?.type !== "approved" || !hasValidReceipt(notary, approval))
    return "not_approved";
  if (Date.now() >= approval.expiresAt) return "expired";
  if (predatesRestore(approval, restoredAt)) return "restored";
  const stands = isWaived(policy, request) || hasQuorum(applyPolicy(approval, policy));
  return stands && !whyForbidden(approval, policy) ? undefined : "policy_changed";
}
