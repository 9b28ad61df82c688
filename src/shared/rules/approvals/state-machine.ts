import type { JsonObject } from "../../base/json.ts";
import type { Preview } from "../calls/preview.ts";
import type { Reach } from "../calls/reach.ts";
import { isSamePerson, type Person } from "../people/person.ts";
import type { Gate } from "../policy/ruling.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import {
  type Approval,
  type ApprovalRequest,
  editedCall,
  predatesRestore,
  type ReviewAction,
  type Reviewer,
  type StandingUse,
  type Verdict,
  type Vote,
  type VoteChoice,
  withEffectOf,
} from "./approval.ts";
import { countedApprovals, hasQuorum, isEligible, requiredFactor, satisfiesFactor } from "./count-votes.ts";
import type { Refusal } from "./refusal.ts";
import { listFormFields } from "./server-question.ts";
import { isWithinLimits } from "./standing-bounds.ts";
import { findAgreedGrant, findStandingOffer } from "./standing-offer.ts";

export type ApprovalEvent =
  | ReviewAction
  // A worker's answer to an edit.
  | {
      type: "revised";
      revision: number;
      args: JsonObject;
      reach?: Reach;
      preview?: Preview;
      gates: Gate[];
      hidden: RedactionState;
    }
  | { type: "edit_refused"; revision: number; reason: string }
  | { type: "tick" }
  /** Redis was restored or failed over at that time. */
  | { type: "restored"; at: number }
  | { type: "cancel"; by?: Person }
  | { type: "unreachable" | "forbidden"; reason: string }
  /** The policy lets it through with no vote, or a standing approval does. */
  | { type: "waived"; under?: StandingUse };

/** `approval` is the very object that was given if nothing changed. It can change despite a refusal, by expiring. */
export interface Transition {
  approval: Approval;
  refusal?: Refusal;
}

/** Cards may still show revisions that Redis has forgotten. None of those numbers may come round again. */
const FORGOTTEN_REVISIONS = 1000;

const CHOICES: Record<ApprovalRequest["kind"], VoteChoice["type"][]> = {
  confirmation: ["approve", "deny", "request_changes"],
  result_review: ["approve", "deny", "request_changes"],
  unknown_outcome: ["approve", "deny", "happened"],
  question: ["answer", "deny"],
  external: ["approve", "deny"],
  key_request: ["approve", "deny"],
  enrolment: ["approve", "deny"],
};

/** All of the rules of an approval, as a pure function. */
export function applyEvent(approval: Approval, event: ApprovalEvent, now: number): Transition {
  if (approval.verdict) return { approval, refusal: "already_decided" };
  if (now >= approval.expiresAt) {
    return { ...settle(approval, { type: "expired", at: approval.expiresAt }), refusal: "already_decided" };
  }
  switch (event.type) {
    case "vote":
    case "edit": {
      const refusal = whyActionRefused(approval, event, now);
      if (refusal) return { approval, refusal };
      if (event.type === "edit")
        return deferBehindObjections(approval, event, applyEditRequest(approval, event.by, event.args));
      const { by, via, choice, comment, factor } = event;
      return deferBehindObjections(approval, event, applyVote(approval, { by, via, at: now, choice, comment, factor }));
    }
    case "revised":
    case "edit_refused":
      return applyRevision(approval, event, now);
    case "tick":
      return { approval: now >= (nextTimerAt(approval) ?? Infinity) ? { ...approval, tickedAt: now } : approval };
    case "restored":
      return { approval: predatesRestore(approval, event.at) ? resetAfterRestore(approval, event.at) : approval };
    case "cancel":
      return settle(approval, { type: "cancelled", by: event.by, at: now });
    case "unreachable":
    case "forbidden":
      return settle(approval, { type: event.type, reason: event.reason, at: now });
    case "waived":
      return settle(approval, { type: "approved", byRule: true, at: now, ...(event.under && { under: event.under }) });
  }
}

/** What an eligible person can do now. While an edit is being previewed, that is only to deny. */
export function availableActions({ request, edit, calls }: Approval): (VoteChoice["type"] | "edit")[] {
  if (edit) return ["deny"];
  if (calls) return CHOICES.confirmation;
  // An undo has no arguments to correct, and no planner to hear a request for changes.
  if (request.kind === "confirmation" && request.call.undoes) return ["approve", "deny"];
  return request.kind === "confirmation" ? [...CHOICES.confirmation, "edit"] : CHOICES[request.kind];
}

export function whyActionRefused(
  approval: Approval,
  { by, revision, objection }: Reviewer,
  now: number,
): Refusal | undefined {
  if (approval.verdict) return "already_decided";
  // An objection's revision was checked when it arrived.
  const isCurrent = revision === approval.revision || approval.objections?.some((id) => id === objection);
  return whyNotEligible(approval, by, now) ?? (isCurrent ? undefined : "outdated");
}

/** Why this person has no say in the approval now. */
export function whyNotEligible(approval: Approval, person: Person, now: number): Refusal | undefined {
  if (isEligible(approval, person, now)) return undefined;
  if (approval.request.kind === "question") return "not_requester";
  const butForOwnTask = { ...approval, gates: approval.gates.map((gate) => ({ ...gate, allowSelfApproval: true })) };
  return isEligible(butForOwnTask, person, now) ? "own_task" : "not_approver";
}

/** When the next reminder, escalation or expiry falls due. */
export function nextTimerAt({ verdict, gates, createdAt, tickedAt, expiresAt }: Approval): number | undefined {
  if (verdict) return undefined;
  const moments = gates.flatMap((gate) => [gate.remindAfterMs, gate.escalate?.afterMs]);
  return Math.min(expiresAt, ...moments.map((ms) => createdAt + (ms ?? Infinity)).filter((at) => at > tickedAt));
}

/** Whether a reminder and an escalation have fallen due, as of the last tick. */
export function dueNotifications({ gates, createdAt, tickedAt }: Approval): { reminded: boolean; escalated: boolean } {
  const passed = (ms: number | undefined): boolean => ms !== undefined && createdAt + ms <= tickedAt;
  return {
    reminded: gates.some((gate) => passed(gate.remindAfterMs)),
    escalated: gates.some((gate) => passed(gate.escalate?.afterMs)),
  };
}

/** An action that would settle or edit the approval waits for the objections of others. A denial need not. */
function deferBehindObjections(approval: Approval, action: ReviewAction, result: Transition): Transition {
  const { verdict, revision } = result.approval;
  const getsAhead = verdict ? verdict.type !== "denied" : revision !== approval.revision;
  if (!getsAhead || !approval.objections?.some((id) => id !== action.objection)) return result;
  const kindOf = (each: ReviewAction): string => (each.type === "vote" ? each.choice.type : each.type);
  const others = (approval.deferred ?? []).filter(
    (each) => !isSamePerson(each.by, action.by) || kindOf(each) !== kindOf(action),
  );
  const kept = { ...action, revision: approval.revision, presents: undefined };
  const deferred = action.objection ? [kept, ...others] : [...others, kept];
  return { approval: { ...approval, deferred }, refusal: "deferred" };
}

function applyVote(approval: Approval, cast: Vote): Transition {
  const { by, at, choice, comment } = cast;
  if (!CHOICES[approval.request.kind].includes(choice.type)) return { approval, refusal: "not_offered" };
  const counted = { ...approval, votes: [...approval.votes, cast] };
  switch (choice.type) {
    case "approve": {
      if (approval.edit) return { approval, refusal: "being_edited" };
      if (choice.chosen?.length === 0) return { approval, refusal: "none_chosen" };
      if (choice.chosen?.some((at) => !approval.calls?.[at])) return { approval, refusal: "not_offered" };
      if (choice.standing) {
        const offer = findStandingOffer(approval);
        if (!offer || !isWithinLimits(choice.standing, offer.limits)) return { approval, refusal: "no_standing" };
      }
      if (!satisfiesFactor(cast, requiredFactor(approval))) return { approval, refusal: "needs_factor" };
      const repeat = countedApprovals(approval).some((earlier) => isSamePerson(earlier.by, by));
      const next = repeat ? approval : counted;
      // A repeat adds no vote, but can find that the policy now asks for fewer.
      if (hasQuorum(next)) {
        const grants = findAgreedGrant(next);
        return settle(next, { type: "approved", at, ...(grants && { grants }) });
      }
      return { approval: next, refusal: repeat ? "already_voted" : undefined };
    }
    case "deny":
      return settle(counted, { type: "denied", by, comment, at });
    case "request_changes":
      return settle(counted, { type: "changes_requested", by, note: choice.note, at });
    case "happened":
      return settle(counted, { type: "happened", by, comment, at });
    case "answer":
      if (!isValidAnswer(approval.request, choice)) return { approval, refusal: "bad_answer" };
      return settle(counted, {
        type: "answered",
        by,
        answer: choice.answer,
        ...(choice.values && { values: choice.values }),
        at,
      });
  }
}

function isValidAnswer(request: ApprovalRequest, { answer, values }: VoteChoice & { type: "answer" }): boolean {
  if (request.kind === "question" && listFormFields(request).length > 0) return values !== undefined;
  if (request.kind !== "question" || answer.length === 0 || (answer.length > 1 && !request.multiple)) return false;
  return answer.every((text) => (request.options.length > 0 ? request.options.includes(text) : text.trim() !== ""));
}

function applyEditRequest(approval: Approval, by: Person, args: JsonObject): Transition {
  const { request } = approval;
  if (request.kind !== "confirmation" || request.call.undoes || approval.calls)
    return { approval, refusal: "not_offered" };
  if (approval.edit) return { approval, refusal: "being_edited" };
  return { approval: { ...approval, revision: approval.revision + 1, edit: { by, args }, editRefused: undefined } };
}

function applyRevision(
  approval: Approval,
  event: ApprovalEvent & { type: "revised" | "edit_refused" },
  now: number,
): Transition {
  const { edit, request } = approval;
  if (!edit || request.kind !== "confirmation" || event.revision !== approval.revision) {
    return { approval, refusal: "outdated" };
  }
  const next = { ...approval, revision: approval.revision + 1, edit: undefined };
  // The arguments are as they were, so the votes on them stand.
  if (event.type === "edit_refused")
    return { approval: { ...next, editRefused: { by: edit.by, reason: event.reason } } };
  const { args, reach, preview, gates, hidden } = event;
  const call = { ...withEffectOf(preview, editedCall(request.call, args, reach)), editedBy: edit.by };
  const expiresAt = Math.min(approval.expiresAt, ...gates.map((gate) => now + gate.timeoutMs));
  return {
    approval: {
      ...next,
      request: { ...request, call, preview, again: request.again?.why === "restored" ? request.again : undefined },
      gates,
      hidden,
      votes: [],
      expiresAt,
    },
  };
}

function resetAfterRestore(approval: Approval, restoredAt: number): Approval {
  return { ...approval, restoredAt, revision: approval.revision + FORGOTTEN_REVISIONS, votes: [], edit: undefined };
}

function settle(approval: Approval, verdict: Verdict): Transition {
  return { approval: { ...approval, verdict, edit: undefined, objections: undefined, deferred: undefined } };
}
