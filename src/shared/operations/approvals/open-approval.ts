import { randomBytes } from "node:crypto";
import type { Approval } from "../../rules/approvals/approval.ts";
import { concludeApproval } from "../../rules/approvals/reconcile.ts";
import { type ApprovalEvent, applyEvent } from "../../rules/approvals/state-machine.ts";
import { openingAuditEntries } from "../../rules/audit/approval-entries.ts";
import type { Transaction } from "../../store/transaction.ts";
import { saveApproval } from "./record-event.ts";

export type ApprovalDraft = Pick<
  Approval,
  "id" | "runId" | "task" | "requester" | "request" | "gates" | "hidden" | "onSlack"
>;

/** Adds a new approval to `tx`. With `event`, the policy has already settled it. */
export function openApproval(
  tx: Transaction,
  draft: ApprovalDraft,
  event?: ApprovalEvent & { type: "forbidden" | "waived" },
): Approval {
  const now = Date.now();
  const expiresAt = now + Math.min(...draft.gates.map(({ timeoutMs }) => timeoutMs));
  const salt = randomBytes(16).toString("base64url");
  const fresh: Approval = { ...draft, revision: 1, votes: [], salt, createdAt: now, tickedAt: now, expiresAt };
  const approval = concludeApproval(tx.signer, event ? applyEvent(fresh, event, now).approval : fresh, now);
  for (const entry of openingAuditEntries(approval)) tx.audit(entry);
  saveApproval(tx, approval);
  return approval;
}
