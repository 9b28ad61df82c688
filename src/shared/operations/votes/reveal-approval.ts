import { NotAllowed } from "../../base/errors.ts";
import type { Approval, ReviewChannel } from "../../rules/approvals/approval.ts";
import { REFUSAL_MESSAGES } from "../../rules/approvals/refusal.ts";
import { whyNotEligible } from "../../rules/approvals/state-machine.ts";
import { revealAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import { loadApproval } from "../approvals/list-approvals.ts";
import { recordRefusal } from "./decide.ts";

/** Checks that the person may see the approval's masked values, and audits that they did. Gives the approval. */
export async function revealApproval(
  store: Store,
  policy: Policy,
  id: string,
  by: Person,
  via: ReviewChannel,
): Promise<Approval> {
  const approval = await loadApproval(store, policy, id);
  const refusal = approval.verdict ? "already_decided" : whyNotEligible(approval, by, Date.now());
  if (refusal) {
    await recordRefusal(store, id, by, via, refusal);
    throw new NotAllowed(REFUSAL_MESSAGES[refusal]);
  }
  await store.transact(async (tx) => tx.audit(revealAuditEntry(approval, by, via)));
  return approval;
}
