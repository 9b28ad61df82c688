import { randomBytes } from "node:crypto";
import type { Approval } from "../../rules/approvals/approval.ts";
import { mergeGates, toCard } from "../../rules/approvals/batch.ts";
import { concludeApproval } from "../../rules/approvals/reconcile.ts";
import { type ApprovalEvent, applyEvent } from "../../rules/approvals/state-machine.ts";
import { briefAuditEntries, openingAuditEntries } from "../../rules/audit/approval-entries.ts";
import type { Transaction } from "../../store/transaction.ts";
import { APPROVALS } from "../tables.ts";
import { saveApproval } from "./record-event.ts";

/** Long enough for a caller that lost the reply to ask again. */
const USED_APPROVAL_KEPT_MS = 10 * 60_000;

export type ApprovalDraft = Pick<
  Approval,
  "id" | "runId" | "task" | "keyName" | "requester" | "request" | "gates" | "hidden" | "onSlack" | "batch"
>;

function createApproval(draft: ApprovalDraft, gates: Approval["gates"], now: number): Approval {
  const expiresAt = now + Math.min(...gates.map(({ timeoutMs }) => timeoutMs));
  const salt = randomBytes(16).toString("base64url");
  return { ...draft, revision: 1, votes: [], salt, createdAt: now, tickedAt: now, expiresAt };
}

/** Adds to `tx` an approval for each of the drafts, which share one card. */
export function openBatch(tx: Transaction, drafts: ApprovalDraft[]): void {
  const [now, gates] = [Date.now(), mergeGates(drafts)];
  const [id = "", ...ids] = drafts.map((draft) => draft.id);
  const [first, ...others] = drafts.map((draft, position) => {
    const batch = { id, position, size: drafts.length, ...(position === 0 && { others: ids }) };
    return createApproval({ ...draft, batch }, gates, now);
  });
  if (!first) return;
  const card = concludeApproval(tx.signer, { ...toCard(first, others), gates }, now);
  for (const entry of card.calls?.flatMap(openingAuditEntries) ?? []) tx.audit(entry);
  saveApproval(tx, card);
}

/** Adds a new approval to `tx`. With `event`, the policy has already settled it. */
export function openApproval(
  tx: Transaction,
  draft: ApprovalDraft,
  event?: ApprovalEvent & { type: "forbidden" | "waived" },
): Approval {
  const now = Date.now();
  const fresh = createApproval(draft, draft.gates, now);
  const approval = concludeApproval(tx.signer, event ? applyEvent(fresh, event, now).approval : fresh, now);
  for (const entry of openingAuditEntries(approval)) tx.audit(entry);
  saveApproval(tx, approval);
  return approval;
}

/**
 * Adds an approval that a rule allows and its caller uses at once. A coding agent asks for thousands a day, so it is in
 * no list, and only its receipt and a short account of it last, in the audit trail.
 */
export function openUsedApproval(tx: Transaction, draft: ApprovalDraft): Approval {
  const now = Date.now();
  const { approval: waived } = applyEvent(createApproval(draft, draft.gates, now), { type: "waived" }, now);
  const approval = concludeApproval(tx.signer, { ...waived, consumed: { at: now } }, now);
  for (const entry of briefAuditEntries(approval)) tx.audit(entry);
  tx.put(APPROVALS, approval.id, approval);
  tx.expire(APPROVALS, approval.id, USED_APPROVAL_KEPT_MS);
  return approval;
}
