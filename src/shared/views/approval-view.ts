import { waitsFor } from "../operations/approvals/list-approvals.ts";
import type { Approval, Choice, Factor, Request, Verdict, Via } from "../rules/approvals/approval.ts";
import {
  allNamedAt,
  factorFor,
  isEligible,
  type Shortfall,
  shortfalls,
  stillNeeded,
} from "../rules/approvals/count-votes.ts";
import { type Field, fieldsOf, isConfirmation } from "../rules/approvals/edit-arguments.ts";
import { REFUSALS } from "../rules/approvals/refusal.ts";
import { offersFor, whyNot } from "../rules/approvals/state-machine.ts";
import { isSamePerson, type Person, type Principal } from "../rules/people/person.ts";
import { type Presentation, present } from "./approval-content.ts";
import { type Settlement, settlementOf } from "./verdict-summary.ts";

export type Offer = Choice["type"] | "edit";

/** An approval as one person sees it outside Slack: plain data, masked, and with what they may do about it. */
export interface ApprovalView extends Omit<Presentation, "show"> {
  id: string;
  revision: number;
  /** Differs whenever there is something new to see. */
  version: string;
  kind: Request["kind"];
  runId: string | undefined;
  requester: string;
  createdAt: number;
  expiresAt: number;
  approvers: Principal[];
  /** How many more approvals it takes. */
  needed: number;
  /** From whom. A server older than the terminal that asks it leaves this out. */
  shortfalls?: Shortfall[];
  votes: { by: string; via: Via; at: number; choice: Choice["type"]; comment?: string }[];
  /** An edit is being previewed. */
  editing: boolean;
  offers: Offer[];
  /** What approving takes besides being an approver. */
  factor: Factor | undefined;
  /** Why a pending approval offers this person nothing. */
  refusal?: string;
  /** Whether a question takes several options. */
  multiple: boolean;
  fields: Field[];
  settlement?: Omit<Settlement, "by"> & { type: Verdict["type"]; by: string[] };
}

export function viewOf(approval: Approval, person: Person, { reveal = false } = {}): ApprovalView {
  const { id, revision, request, verdict, runId, createdAt, expiresAt } = approval;
  const isReviewer = isEligible(approval, person, verdict?.at ?? Date.now());
  const { show, ...shown } = present(approval, { reveal, isReviewer });
  const maybe = (text: string | undefined): string | undefined => text && show(text);
  const now = Date.now();
  const open = waitsFor(approval, person, now);
  const offers = open ? offersFor(approval) : [];
  const settled = verdict && { ...settlementOf(approval, verdict), type: verdict.type };
  return {
    ...shown,
    ...{ id, revision, runId, createdAt, expiresAt, offers },
    version: versionOf(approval),
    kind: request.kind,
    // The code is how an admin knows whose request it is, so its requester must not learn it from here.
    subject: request.kind === "enrolment" && !verdict && isSamePerson(person, approval.requester) ? [] : shown.subject,
    requester: show(approval.requester.name),
    approvers: allNamedAt(approval, now),
    needed: stillNeeded(approval),
    shortfalls: shortfalls(approval, now),
    votes: approval.votes.map(({ by, via, at, choice, comment }) => ({
      by: show(by.name),
      via,
      at,
      choice: choice.type,
      comment: maybe(comment),
    })),
    factor: factorFor(approval),
    editing: approval.edit !== undefined,
    refusal:
      open || verdict || now >= expiresAt ? undefined : REFUSALS[whyNot(approval, person, now) ?? "already_voted"],
    multiple: request.kind === "question" && request.multiple,
    fields: offers.includes("edit") && isConfirmation(approval) ? fieldsOf(approval) : [],
    settlement: settled && {
      ...settled,
      by: settled.by.map(({ name }) => show(name)),
      words: maybe(settled.words),
      sequel: maybe(settled.sequel),
    },
  };
}

export function versionOf({ revision, votes, tickedAt, verdict, aftermath }: Approval): string {
  return [revision, votes.length, tickedAt, verdict?.type, aftermath?.type].join("-");
}
