import type { JsonObject } from "../../base/json.ts";
import type { ReviewAction } from "../approvals/approval.ts";
import { type Approval, getGatedCall, type ReviewChannel } from "../approvals/approval.ts";
import { briefArguments } from "../approvals/brief-arguments.ts";
import { createApprovalMasker } from "../approvals/mask.ts";
import { receiptVerdict, requestedAction, toReceiptBatch } from "../approvals/receipts.ts";
import type { Refusal } from "../approvals/refusal.ts";
import { termsOfVote } from "../approvals/standing-offer.ts";
import { toReceiptTerms } from "../approvals/standing-wire.ts";
import { type ApprovalEvent, dueNotifications } from "../approvals/state-machine.ts";
import { effectCountsToJson } from "../calls/effect-summary.ts";
import type { Person } from "../people/person.ts";
import type { AuditEvent, NewAuditEntry } from "./entry.ts";

type Detail = NewAuditEntry["detail"];

export function approvalAuditEntry(approval: Approval, event: AuditEvent, detail?: Detail, by?: Person): NewAuditEntry {
  return { event, by, runId: approval.runId, approvalId: approval.id, detail };
}

export function openingAuditEntries(approval: Approval): NewAuditEntry[] {
  const { request, requester } = approval;
  const mask = createApprovalMasker(approval);
  const caller = request.kind === "external" && {
    key_id: request.key.id,
    metadata: request.metadata && mask.remarks(request.metadata),
  };
  const detail = { ...describeSubject(approval), ...caller, rules: ruleNames(approval) };
  return [approvalAuditEntry(approval, "approval.opened", detail, requester), ...verdictAuditEntries(approval)];
}

/** For an approval that a rule allowed and its caller used at once. */
export function briefAuditEntries(approval: Approval): NewAuditEntry[] {
  const { request, requester, receipt } = approval;
  if (request.kind !== "external") return openingAuditEntries(approval);
  const mask = createApprovalMasker(approval);
  const detail = {
    ...{ kind: request.kind, tool: request.call.tool, key_id: request.key.id, rules: ruleNames(approval) },
    resource: request.resource && mask.subject(request.resource),
    args: briefArguments(approval),
    metadata: request.metadata && mask.remarks(request.metadata),
    verdict: "approved",
    receipt: receipt && { ...receipt },
  };
  return [
    approvalAuditEntry(approval, "approval.decided", detail),
    approvalAuditEntry(approval, "approval.consumed", { at_once: true }, requester),
  ];
}

export function transitionAuditEntries(before: Approval, after: Approval, event: ApprovalEvent): NewAuditEntry[] {
  const mask = createApprovalMasker(after);
  const entries: NewAuditEntry[] = [];
  const add = (name: AuditEvent, detail?: Detail, by?: Person): number =>
    entries.push(approvalAuditEntry(after, name, detail, by));

  if (event.type === "vote" && after.votes.some((vote) => !before.votes.includes(vote))) {
    const { choice } = event;
    const { type } = choice;
    const words: JsonObject =
      "note" in choice ? { note: choice.note } : "answer" in choice ? { answer: choice.answer } : {};
    const terms = termsOfVote(event);
    const said = mask.remarks({ ...words, ...(event.comment ? { comment: event.comment } : {}) });
    add(
      "approval.voted",
      {
        choice: type,
        ...said,
        standing: terms && toReceiptTerms(terms),
        chosen: choice.type === "approve" ? choice.chosen?.map((at) => at + 1) : undefined,
        batch_calls: after.calls?.length,
        via: event.via,
        factor: event.factor?.type,
        revision: event.revision,
      },
      event.by,
    );
  }
  if (after.revision !== before.revision) {
    const was = mask.json(requestedAction(before).args);
    if (event.type === "edit")
      add("approval.edited", { before: was, args: mask.json(event.args), via: event.via }, event.by);
    if (event.type === "revised") add("approval.revised", { args: mask.json(event.args), rules: ruleNames(after) });
    if (event.type === "edit_refused") add("approval.edit_refused", { reason: mask.text(event.reason) });
  }
  if (dueNotifications(after).reminded && !dueNotifications(before).reminded) add("approval.reminded");
  if (dueNotifications(after).escalated && !dueNotifications(before).escalated) add("approval.escalated");
  return [...entries, ...verdictAuditEntries(after)];
}

export function refusalAuditEntry(approval: Approval, by: Person, via: ReviewChannel, refusal: Refusal): NewAuditEntry {
  return approvalAuditEntry(approval, "approval.refused", { refusal, via }, by);
}

/** For a vote or an edit that is kept until an earlier objection has been judged. */
export function deferralAuditEntry(approval: Approval, action: ReviewAction): NewAuditEntry {
  const choice = action.type === "vote" ? action.choice.type : action.type;
  return approvalAuditEntry(approval, "approval.deferred", { choice, via: action.via }, action.by);
}

export function revealAuditEntry(approval: Approval, by: Person, via: ReviewChannel): NewAuditEntry {
  return approvalAuditEntry(approval, "approval.revealed", { via, revision: approval.revision }, by);
}

/** It stands alone, as one example of what was proposed and what people made of it. */
function verdictAuditEntries(approval: Approval): NewAuditEntry[] {
  const { verdict, receipt, votes } = approval;
  if (!verdict) return [];
  if (approval.calls) return approval.calls.flatMap(verdictAuditEntries);
  const mask = createApprovalMasker(approval);
  const [proposed] = getGatedCall(approval)?.earlierArgs ?? [];
  const comments = votes.flatMap(({ choice, comment }) =>
    choice.type === "request_changes" ? choice.note : (comment ?? []),
  );
  const detail = {
    ...describeSubject(approval),
    proposed_args: proposed && mask.json(proposed),
    verdict: receiptVerdict(verdict),
    reason: "reason" in verdict ? verdict.reason : undefined,
    comments: mask.remarks(comments),
    not_chosen: verdict.type === "denied" ? verdict.notChosen : undefined,
    standing_id: verdict.type === "approved" ? verdict.under?.id : undefined,
    waited_ms: verdict.at - approval.createdAt,
    receipt: receipt && { ...receipt },
  };
  const by = "by" in verdict ? verdict.by : verdict.type === "approved" ? votes.at(-1)?.by : undefined;
  return [approvalAuditEntry(approval, "approval.decided", detail, by)];
}

function describeSubject(approval: Approval): Detail {
  const mask = createApprovalMasker(approval);
  const { action, args } = requestedAction(approval);
  const effect = getGatedCall(approval)?.effect;
  return {
    kind: approval.request.kind,
    batch: toReceiptBatch(approval),
    task: approval.task && mask.text(approval.task),
    tool: action,
    args: mask.json(args),
    changes: effect && effectCountsToJson(effect),
  };
}

function ruleNames({ gates }: Approval): string[] {
  return gates.map(({ rule }) => rule);
}
