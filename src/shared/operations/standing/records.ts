import type { StandingApproval, StandingEnd } from "../../rules/approvals/standing.ts";
import type { AuditEvent, NewAuditEntry } from "../../rules/audit/entry.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

export const STANDING_APPROVALS: Table<StandingApproval> = { name: "standing" };
/** The standing approvals that nothing has ended, by the time at which they expire. */
export const ALL_STANDING = "standing";

/** Those of them that one person may use. */
export function standingIndex(requester: Person): string {
  return `${ALL_STANDING}:${requester.id}`;
}

export function standingAuditEntry(
  { id, approvalId, bounds }: StandingApproval,
  event: AuditEvent,
  detail: NewAuditEntry["detail"],
  by?: Person,
): NewAuditEntry {
  return { event, by, approvalId, detail: { standing_id: id, tool: bounds.tool, ...detail } };
}

export function endStanding(tx: Transaction, standing: StandingApproval, why: StandingEnd, by?: Person): void {
  const { id, requester, used } = standing;
  // Taking a right away must work even when Redis is full.
  tx.evenWhenFull = true;
  tx.put(STANDING_APPROVALS, id, { ...standing, ended: { why, at: Date.now(), by } });
  for (const index of [ALL_STANDING, standingIndex(requester)]) tx.unindex(index, id);
  tx.audit(standingAuditEntry(standing, why === "revoked" ? "standing.revoked" : "standing.ended", { why, used }, by));
}
