import { sha256 } from "../../base/wire/canonical.ts";
import type { Approval } from "../../rules/approvals/approval.ts";
import { createApprovalMasker } from "../../rules/approvals/mask.ts";
import { describeConditions, type StandingApproval } from "../../rules/approvals/standing.ts";
import { listAgreeingVotes } from "../../rules/approvals/standing-offer.ts";
import { maskScope, toReceiptGrant } from "../../rules/approvals/standing-wire.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Transaction } from "../../store/transaction.ts";
import { ALL_STANDING, STANDING_APPROVALS, standingAuditEntry, standingIndex } from "./records.ts";

/** Adds to the commit of an approval's verdict the standing approval that the verdict grants, if it grants one. */
export function grantStanding(tx: Transaction, approval: Approval, policy: Policy, by: Person): void {
  const { verdict, request, receipt, requester, gates, createdAt, onSlack } = approval;
  if (verdict?.type !== "approved" || !verdict.grants || request.kind !== "confirmation" || !receipt) return;
  const { grants: bounds, at } = verdict;
  const mask = createApprovalMasker(approval);
  const standing: StandingApproval = {
    ...{ id: bounds.id, bounds, requester, gates, createdAt, onSlack },
    shownScope: maskScope(bounds, mask),
    votes: listAgreeingVotes(approval),
    call: { ...request.call, earlierArgs: [], earlierReach: undefined, earlierEffects: undefined },
    conditions: describeConditions(policy, gates),
    approvalId: approval.id,
    receiptDigest: sha256(receipt.payload),
    grantedAt: at,
    expiresAt: at + bounds.forMs,
    used: 0,
    lookUps: { asked: 0, answered: 0, at },
  };
  tx.put(STANDING_APPROVALS, standing.id, standing);
  tx.retire(STANDING_APPROVALS, standing.id, bounds.forMs);
  for (const index of [ALL_STANDING, standingIndex(requester)]) {
    tx.writes.push(["ZREMRANGEBYSCORE", keys.index(index), 0, at]);
    tx.index(index, standing.id, standing.expiresAt);
  }
  const { id: _id, ...granted } = toReceiptGrant(bounds, at, mask);
  const detail = { ...granted, for: requester.email ?? requester.id };
  tx.audit({ ...standingAuditEntry(standing, "standing.granted", detail, by), runId: approval.runId });
}
