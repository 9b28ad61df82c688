import { isWaitingFor } from "../rules/approvals/access.ts";
import {
  type Approval,
  type ApprovalRequest,
  approvalVersion,
  type FactorType,
  type ReviewChannel,
  type Verdict,
  type VoteChoice,
} from "../rules/approvals/approval.ts";
import { getCardId } from "../rules/approvals/batch.ts";
import {
  countMissingApprovals,
  isEligible,
  listApprovers,
  listMissingApprovals,
  type MissingApprovals,
  requiredFactor,
} from "../rules/approvals/count-votes.ts";
import { type EditableField, isConfirmation, listEditableFields } from "../rules/approvals/edit-arguments.ts";
import { REFUSAL_MESSAGES } from "../rules/approvals/refusal.ts";
import { availableActions, whyNotEligible } from "../rules/approvals/state-machine.ts";
import { isSamePerson, type Person, type Principal } from "../rules/people/person.ts";
import { type ApprovalContent, buildApprovalContent } from "./approval-content.ts";
import { buildStandingForm, type StandingForm } from "./standing.ts";
import type { TextBlock } from "./text-blocks.ts";
import { approvalUndoStatus, type UndoStatus } from "./undo-status.ts";
import { summariseVerdict, type VerdictSummary } from "./verdict-summary.ts";

export type AvailableAction = VoteChoice["type"] | "edit";

/** An approval as one person sees it outside Slack: plain data, masked, and with what they may do about it. */
export interface ApprovalView extends Omit<ApprovalContent, "show" | "repeated"> {
  id: string;
  revision: number;
  /** Differs whenever there is something new to see. */
  version: string;
  kind: ApprovalRequest["kind"];
  runId: string | undefined;
  requester: string;
  createdAt: number;
  expiresAt: number;
  approvers: Principal[];
  /** How many more approvals it takes. */
  needed: number;
  /** From whom. A server older than the terminal that asks it leaves this out. */
  shortfalls?: MissingApprovals[];
  votes: { by: string; via: ReviewChannel; at: number; choice: VoteChoice["type"]; comment?: string }[];
  /** An edit is being previewed. */
  editing: boolean;
  offers: AvailableAction[];
  /** What approving takes besides being an approver. */
  factor: FactorType | undefined;
  /** Why a pending approval offers this person nothing. */
  refusal?: string;
  /** Whether a question takes several options. */
  multiple: boolean;
  fields: EditableField[];
  undo?: UndoStatus;
  /** Set if this person can allow similar calls along with this one. */
  standing?: StandingForm;
  settlement?: Omit<VerdictSummary, "by"> & { type: Verdict["type"]; by: string[] };
}

export function buildApprovalView(approval: Approval, person: Person, { reveal = false } = {}): ApprovalView {
  const { id, revision, request, verdict, runId, createdAt, expiresAt } = approval;
  const isReviewer = isEligible(approval, person, verdict?.at ?? Date.now());
  const { show, repeated = [], ...shown } = buildApprovalContent(approval, { reveal, isReviewer });
  const maybe = (text: string | undefined): string | undefined => text && show(text);
  const now = Date.now();
  const open = getCardId(approval) === id && isWaitingFor(approval, person, now);
  const offers = open ? availableActions(approval) : [];
  const settled = verdict && { ...summariseVerdict(approval, verdict), type: verdict.type };
  return {
    ...shown,
    preview: [...shown.preview, ...repeated.map((block): TextBlock => ({ ...block, repeated: true }))],
    ...{ id, revision, runId, createdAt, expiresAt, offers },
    version: approvalVersion(approval),
    kind: request.kind,
    // The code is how an admin knows whose request it is, so its requester must not learn it from here.
    subject: request.kind === "enrolment" && !verdict && isSamePerson(person, approval.requester) ? [] : shown.subject,
    requester: show(approval.requester.name),
    approvers: listApprovers(approval, now),
    needed: countMissingApprovals(approval),
    shortfalls: listMissingApprovals(approval, now),
    votes: approval.votes.map(({ by, via, at, choice, comment }) => ({
      by: show(by.name),
      via,
      at,
      choice: choice.type,
      comment: maybe(comment),
    })),
    factor: requiredFactor(approval),
    editing: approval.edit !== undefined,
    refusal:
      open || verdict || now >= expiresAt
        ? undefined
        : REFUSAL_MESSAGES[whyNotEligible(approval, person, now) ?? "already_voted"],
    multiple: request.kind === "question" && request.multiple,
    fields: offers.includes("edit") && isConfirmation(approval) ? listEditableFields(approval) : [],
    standing: offers.includes("approve") ? buildStandingForm(approval) : undefined,
    undo: approvalUndoStatus(approval, now),
    settlement: settled && {
      ...settled,
      by: settled.by.map(({ name }) => show(name)),
      words: maybe(settled.words),
      sequel: maybe(settled.sequel),
    },
  };
}
