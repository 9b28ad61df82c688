import { type Approval, callOf, type Via } from "../approvals/approval.ts";
import { maskerFor } from "../approvals/mask.ts";
import { askedIn, verdictWord } from "../approvals/receipts.ts";
import type { Refusal } from "../approvals/refusal.ts";
import { announcements, type Event } from "../approvals/state-machine.ts";
import type { Person } from "../people/person.ts";
import type { AuditEntry, AuditEvent } from "./entry.ts";

type Detail = AuditEntry["detail"];

export function auditApproval(approval: Approval, event: AuditEvent, detail?: Detail, by?: Person): AuditEntry {
  return { event, at: Date.now(), by, runId: approval.runId, approvalId: approval.id, detail };
}

export function auditOpening(approval: Approval): AuditEntry[] {
  const { request, requester } = approval;
  const mask = maskerFor(approval);
  const caller = request.kind === "external" && {
    key_id: request.key.id,
    metadata: request.metadata && mask.remarks(request.metadata),
  };
  const detail = { ...subjectOf(approval), ...caller, rules: rulesOf(approval) };
  return [auditApproval(approval, "approval.opened", detail, requester), ...auditVerdict(approval)];
}

export function auditTransition(before: Approval, after: Approval, event: Event): AuditEntry[] {
  const mask = maskerFor(after);
  const entries: AuditEntry[] = [];
  const add = (name: AuditEvent, detail?: Detail, by?: Person): number =>
    entries.push(auditApproval(after, name, detail, by));

  if (event.type === "vote" && after.votes.some((vote) => !before.votes.includes(vote))) {
    const { type, ...words } = event.choice;
    const said = mask.remarks({ ...words, ...(event.comment ? { comment: event.comment } : {}) });
    add(
      "approval.voted",
      { choice: type, ...said, via: event.via, factor: event.factor?.type, revision: event.revision },
      event.by,
    );
  }
  if (after.revision !== before.revision) {
    const was = mask.json(askedIn(before).args);
    if (event.type === "edit")
      add("approval.edited", { before: was, args: mask.json(event.args), via: event.via }, event.by);
    if (event.type === "revised") add("approval.revised", { args: mask.json(event.args), rules: rulesOf(after) });
    if (event.type === "edit_refused") add("approval.edit_refused", { reason: mask.text(event.reason) });
  }
  if (announcements(after).reminded && !announcements(before).reminded) add("approval.reminded");
  if (announcements(after).escalated && !announcements(before).escalated) add("approval.escalated");
  return [...entries, ...auditVerdict(after)];
}

export function auditRefusal(approval: Approval, by: Person, via: Via, refusal: Refusal): AuditEntry {
  return auditApproval(approval, "approval.refused", { refusal, via }, by);
}

export function auditReveal(approval: Approval, by: Person, via: Via): AuditEntry {
  return auditApproval(approval, "approval.revealed", { via, revision: approval.revision }, by);
}

/** It stands alone, as one example of what was proposed and what people made of it. */
function auditVerdict(approval: Approval): AuditEntry[] {
  const { verdict, receipt, votes } = approval;
  if (!verdict) return [];
  const mask = maskerFor(approval);
  const [proposed] = callOf(approval)?.earlierArgs ?? [];
  const comments = votes.flatMap(({ choice, comment }) =>
    choice.type === "request_changes" ? choice.note : (comment ?? []),
  );
  const detail = {
    ...subjectOf(approval),
    proposed_args: proposed && mask.json(proposed),
    verdict: verdictWord(verdict),
    reason: "reason" in verdict ? verdict.reason : undefined,
    comments: mask.remarks(comments),
    waited_ms: verdict.at - approval.createdAt,
    receipt: receipt && { ...receipt },
  };
  const by = "by" in verdict ? verdict.by : verdict.type === "approved" ? votes.at(-1)?.by : undefined;
  return [auditApproval(approval, "approval.decided", detail, by)];
}

function subjectOf(approval: Approval): Detail {
  const mask = maskerFor(approval);
  const { action, args } = askedIn(approval);
  return {
    kind: approval.request.kind,
    task: approval.task && mask.text(approval.task),
    tool: action,
    args: mask.json(args),
  };
}

function rulesOf({ gates }: Approval): string[] {
  return gates.map(({ rule }) => rule);
}
