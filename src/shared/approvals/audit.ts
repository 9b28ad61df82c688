import type { AuditEntry, AuditEvent } from "../audit/entry.ts";
import type { Person } from "../people/person.ts";
import type { Approval, Via } from "./approval.ts";
import { maskerFor } from "./mask.ts";
import type { Refusal } from "./refusal.ts";
import { announcements, type Event } from "./rules.ts";

type Detail = AuditEntry["detail"];

function entry(approval: Approval, event: AuditEvent, at: number, detail?: Detail, by?: Person): AuditEntry {
  return { event, at, by, runId: approval.runId, approvalId: approval.id, detail };
}

export function auditOpening(approval: Approval): AuditEntry[] {
  const { request, createdAt } = approval;
  const mask = maskerFor(approval);
  const subject =
    request.kind === "question"
      ? { question: mask.text(request.question) }
      : { tool: request.call.tool, args: mask.json(request.call.args) };
  const detail = { kind: request.kind, task: mask.text(approval.task), ...subject, rules: rulesOf(approval) };
  return [entry(approval, "approval.opened", createdAt, detail, approval.requester), ...auditVerdict(approval)];
}

export function auditTransition(before: Approval, after: Approval, event: Event, now: number): AuditEntry[] {
  const mask = maskerFor(after);
  const entries: AuditEntry[] = [];
  const add = (name: AuditEvent, detail?: Detail, by?: Person): number =>
    entries.push(entry(after, name, now, detail, by));

  if (event.type === "vote" && after.votes.length > before.votes.length) {
    const { type, ...words } = event.choice;
    const said = mask.json({ ...words, ...(event.comment ? { comment: event.comment } : {}) });
    add("approval.voted", { choice: type, ...said, via: event.via, revision: event.revision }, event.by);
  }
  if (after.revision !== before.revision) {
    if (event.type === "edit") add("approval.edited", { args: mask.json(event.args), via: event.via }, event.by);
    if (event.type === "revised") add("approval.revised", { args: mask.json(event.args), rules: rulesOf(after) });
    if (event.type === "edit_refused") add("approval.edit_refused", { reason: mask.text(event.reason) });
  }
  if (announcements(after).reminded && !announcements(before).reminded) add("approval.reminded");
  if (announcements(after).escalated && !announcements(before).escalated) add("approval.escalated");
  return [...entries, ...auditVerdict(after)];
}

export function auditRefusal(approval: Approval, by: Person, via: Via, refusal: Refusal): AuditEntry {
  return entry(approval, "approval.refused", Date.now(), { refusal, via }, by);
}

export function auditReveal(approval: Approval, by: Person, via: Via): AuditEntry {
  return entry(approval, "approval.revealed", Date.now(), { via, revision: approval.revision }, by);
}

function auditVerdict(approval: Approval): AuditEntry[] {
  const { verdict } = approval;
  if (!verdict) return [];
  const detail = { verdict: verdict.type, reason: verdict.type === "unreachable" ? verdict.reason : undefined };
  return [entry(approval, "approval.decided", verdict.at, detail, "by" in verdict ? verdict.by : undefined)];
}

function rulesOf({ gates }: Approval): string[] {
  return gates.map(({ rule }) => rule);
}
