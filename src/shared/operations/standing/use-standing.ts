import { HoldpointError } from "../../base/errors.ts";
import type { Approval, GatedCall } from "../../rules/approvals/approval.ts";
import { coversCall, isInForce } from "../../rules/approvals/standing.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { type ApprovalDraft, openApproval } from "../approvals/open-approval.ts";
import { areApproversConfirmed } from "./confirm-approvers.ts";
import { endUnlessItHolds, loadUnexpired } from "./manage-standing.ts";
import { STANDING_APPROVALS, standingAuditEntry, standingIndex } from "./records.ts";

/** It was used up, or has ended, since it was found. */
export class StandingUnavailable extends HoldpointError {
  override readonly name = "StandingUnavailable";
}

/** The id of a standing approval that approves this call: of several, the first to expire. No use is counted yet. */
export async function findStandingApproval(
  store: Store,
  policy: Policy,
  { requester, call, restoredAt }: { requester: Person; call: GatedCall; restoredAt: number },
): Promise<string | undefined> {
  for (const standing of (await loadUnexpired(store, standingIndex(requester))).toReversed()) {
    const fits = isInForce(standing, Date.now(), restoredAt) && coversCall(standing, policy, call);
    if (fits && (await endUnlessItHolds(store, policy, standing)) && (await areApproversConfirmed(store, standing)))
      return standing.id;
  }
  return undefined;
}

/**
 * Counts one use, and opens the call's own approval with its verdict and its receipt. `tx` is the commit of the call's
 * claim, which fails if anyone else has used or ended the standing approval meanwhile.
 */
export async function useStanding(
  tx: Transaction,
  id: string,
  draft: ApprovalDraft,
  restoredAt: number,
): Promise<void> {
  const standing = await tx.get(STANDING_APPROVALS, id);
  if (!standing || !isInForce(standing, Date.now(), restoredAt))
    throw new StandingUnavailable(`The standing approval ${id} is no longer in force.`);
  const { approvalId, receiptDigest, bounds, votes } = standing;
  const used = standing.used + 1;
  tx.put(STANDING_APPROVALS, id, { ...standing, used });
  const by = votes.map((vote) => vote.by);
  openApproval(tx, draft, {
    type: "waived",
    under: { id, approvalId, receiptDigest, by, use: used, uses: bounds.uses },
  });
  const entry = standingAuditEntry(standing, "standing.used", { use: used, uses: bounds.uses }, draft.requester);
  tx.audit({ ...entry, runId: draft.runId, approvalId: draft.id });
}

/** Gives a use back, because its call was claimed and then did nothing. False if the approval is no such use. */
export async function returnStandingUse(tx: Transaction, { id, runId, verdict }: Approval): Promise<boolean> {
  const standing =
    verdict?.type === "approved" && verdict.under && (await tx.get(STANDING_APPROVALS, verdict.under.id));
  if (!standing) return false;
  tx.put(STANDING_APPROVALS, standing.id, { ...standing, used: standing.used - 1 });
  tx.audit({ ...standingAuditEntry(standing, "standing.returned", {}), runId, approvalId: id });
  return true;
}
