import type { Person } from "../people/person.ts";
import type { Policy } from "../policy/policy.ts";
import type { Store } from "../store/store.ts";
import type { Transaction } from "../store/transaction.ts";
import { APPROVALS, type Approval, PENDING, type Via } from "./approval.ts";
import { auditOpening, auditRefusal, auditTransition } from "./audit.ts";
import { underPolicy } from "./gates.ts";
import { whyUnreachable } from "./quorum.ts";
import type { Refusal } from "./refusal.ts";
import { type Act, apply, type Event, nextTick, type Transition } from "./rules.ts";

export interface Decision {
  approval?: Approval;
  refusal?: Refusal;
}

/** Judges and stores what a person did. Every channel comes through here. */
export function decide(store: Store, policy: Policy, approvalId: string, act: Act): Promise<Decision> {
  return store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approvalId);
    if (!stored) return { refusal: "unknown_approval" };
    const result = record(tx, stored, act, stored.verdict ? stored : underPolicy(stored, policy));
    if (result.refusal) tx.audit(auditRefusal(stored, act.by, act.via, result.refusal));
    return result;
  });
}

/** Records an act that a channel turned away itself. */
export function refuse(store: Store, approvalId: string, by: Person, via: Via, refusal: Refusal): Promise<Decision> {
  return store.transact(async (tx) => {
    const approval = await tx.get(APPROVALS, approvalId);
    if (approval) tx.audit(auditRefusal(approval, by, via, refusal));
    return { approval, refusal };
  });
}

/** Applies something that happened with no person's act behind it. */
export function notify(store: Store, approvalId: string, event: Exclude<Event, Act>): Promise<void> {
  return store.transact(async (tx) => {
    const stored = await tx.get(APPROVALS, approvalId);
    if (stored) record(tx, stored, event);
    if (event.type === "tick" && (!stored || stored.verdict)) tx.setTimer(approvalId, undefined);
  });
}

/** Adds to `tx` the approval after `event`, with the audit entries and the jobs that follow from it. */
export function record(tx: Transaction, stored: Approval, event: Event, current: Approval = stored): Transition {
  const now = Date.now();
  const result = apply(current, event, now);
  if (result.approval === stored) return result;
  const approval = unlessUnreachable(result.approval, now);
  for (const entry of auditTransition(stored, approval, event, now)) tx.audit(entry);
  save(tx, approval);
  return { ...result, approval };
}

/** Adds a new approval to `tx`. */
export function open(tx: Transaction, draft: Approval): void {
  const approval = unlessUnreachable(draft, draft.createdAt);
  for (const entry of auditOpening(approval)) tx.audit(entry);
  tx.index(PENDING, approval.id, approval.createdAt);
  save(tx, approval);
}

function unlessUnreachable(approval: Approval, now: number): Approval {
  const reason = approval.verdict ? undefined : whyUnreachable(approval);
  return reason ? apply(approval, { type: "unreachable", reason }, now).approval : approval;
}

function save(tx: Transaction, approval: Approval): void {
  tx.put(APPROVALS, approval.id, approval);
  tx.setTimer(approval.id, nextTick(approval));
  if (approval.verdict) tx.unindex(PENDING, approval.id);
  if (approval.verdict || approval.edit) tx.owe({ name: "resume", subject: approval.runId });
  if (approval.onSlack) tx.owe({ name: "redraw_approval", subject: approval.id });
}
