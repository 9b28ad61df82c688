import type { Json } from "../../base/json.ts";
import type { Signer } from "../../base/wire/receipt.ts";
import type { Person } from "../people/person.ts";

export const AUDIT_EVENTS = [
  "task.submitted",
  "task.refused",
  "run.cancel_requested",
  "run.ended",
  "call.judged",
  "call.claimed",
  "call.released",
  "call.paused",
  "call.replayed",
  "call.stale",
  "call.lost",
  "call.looked_up",
  "call.ended",
  "call.undone",
  "undo.requested",
  "undo.refused",
  "approval.opened",
  "approval.voted",
  "approval.vote_voided",
  "approval.refused",
  "approval.deferred",
  "approval.edited",
  "approval.revised",
  "approval.edit_refused",
  "approval.reminded",
  "approval.escalated",
  "approval.revealed",
  "approval.decided",
  "approval.executed",
  "approval.consumed",
  "approval.consume_refused",
  "pause.started",
  "pause.ended",
  "standing.granted",
  "standing.used",
  "standing.returned",
  "standing.revoked",
  "standing.ended",
  "redis.restored",
  "secret.resealed",
  "key.created",
  "key.revoked",
  "mcp.logged_in",
  "mcp.login_ended",
  "mcp.logged_out",
  "factor.requested",
  "factor.enrolled",
  "factor.replaced",
  "factor.removed",
  "factor.refused",
  "session.link_created",
  "session.started",
  "session.ended",
  "audit.archived",
] as const;

export type AuditEvent = (typeof AUDIT_EVENTS)[number];

/** Written in the same commit as the change that it records. Whoever makes one masks `detail`, whose keys are in snake_case. */
export interface AuditEntry {
  event: AuditEvent;
  at: number;
  by?: Person;
  runId?: string;
  approvalId?: string;
  detail?: Record<string, Json | undefined>;
}

/** An entry that has yet to be stored. Without `at`, it gets the time at which it is. */
export type NewAuditEntry = Omit<AuditEntry, "at"> & { at?: number };

/** An audit entry as it is exported and shown. */
export interface AuditLine {
  /** From 1, with no gaps. */
  seq: number;
  at: string;
  event: AuditEvent;
  by?: Signer;
  run_id?: string;
  approval_id?: string;
  detail?: Record<string, Json | undefined>;
}
