import { NotAllowed } from "../../../shared/base/errors.ts";
import { loadCard } from "../../../shared/operations/approvals/load-card.ts";
import { applySystemEvent } from "../../../shared/operations/approvals/record-event.ts";
import { loadFactorStatus } from "../../../shared/operations/factors/load-factor-status.ts";
import { loadVotePasskeyOptions } from "../../../shared/operations/factors/verify-vote-factor.ts";
import { cancelRun } from "../../../shared/operations/runs/cancel-run.ts";
import { recordRefusal } from "../../../shared/operations/votes/decide.ts";
import { type Approval, approvalVersion } from "../../../shared/rules/approvals/approval.ts";
import { getCardId } from "../../../shared/rules/approvals/batch.ts";
import type { EditProblem } from "../../../shared/rules/approvals/edit-arguments.ts";
import { listCallChallenges } from "../../../shared/rules/approvals/receipts.ts";
import { REFUSAL_MESSAGES } from "../../../shared/rules/approvals/refusal.ts";
import type { ReviewInput } from "../../../shared/rules/approvals/review-input.ts";
import { listFormFields } from "../../../shared/rules/approvals/server-question.ts";
import { whyNotEligible } from "../../../shared/rules/approvals/state-machine.ts";
import { revealAuditEntry } from "../../../shared/rules/audit/approval-entries.ts";
import { isSamePerson, type Principal, principalKind } from "../../../shared/rules/people/person.ts";
import { type ApprovalView, buildApprovalView } from "../../../shared/views/approval-view.ts";
import { describeFieldProblems } from "../../../shared/views/question-content.ts";
import { CANCEL_MESSAGES } from "../../../shared/views/run-status.ts";
import { submitWebReview } from "../../http/submit-web-review.ts";
import {
  notFoundProblem,
  type Page,
  type PageReply,
  type PageRequest,
  type PageRoutes,
} from "../request/page-request.ts";
import { readFactorFromForm, readFormText } from "../request/read-form.ts";
import { findVisibleApproval, requireVisibleApproval } from "../request/visible-records.ts";
import { waitForPageChange } from "../request/wait-for-change.ts";
import { type ApprovalPageOptions, renderApprovalPage } from "../views/approval.ts";
import type { UsableFactors } from "../views/decision-form.ts";

const MAX_NAMES = 20;
/** As in Slack, whose cards show these words too. */
const MAX_WORDS = 3000;

export const approvalPageRoutes: PageRoutes = {
  "GET /approvals/:id": async (request) => {
    const approval = await requireVisibleApproval(request, loadCard);
    const isOnAnotherCard = !approval.verdict && getCardId(approval) !== approval.id;
    return isOnAnotherCard ? { redirect: `approvals/${getCardId(approval)}` } : showApproval(request, approval);
  },

  async "GET /approvals/:id/changes"(request) {
    await requireVisibleApproval(request, loadCard);
    return waitForPageChange(request, request.id, async () => {
      const approval = await loadCard(request.web.store, request.id);
      return approval && approvalVersion(approval);
    });
  },

  async "POST /approvals/:id"(request) {
    const approval = await findVisibleApproval(request, request.id, loadCard);
    if (!approval) {
      await recordRefusal(request.web.store, request.id, request.person, "web", "not_approver");
      throw notFoundProblem("approval");
    }
    const action = request.form.get("do");
    if (action === "reveal") return handleReveal(request, approval);
    const why = await (action === "cancel" ? handleCancelForm : handleVoteForm)(request, approval);
    if (!why) return { redirect: `approvals/${approval.id}` };
    const problem = typeof why === "string" ? { message: why } : why;
    return {
      ...(await showApproval(request, await requireVisibleApproval(request, loadCard), { problem })),
      status: 422,
    };
  },
};

async function showApproval(
  request: PageRequest,
  approval: Approval,
  { problem, revealed = false }: Partial<ApprovalPageOptions> = {},
): Promise<Page> {
  const view = buildApprovalView(approval, request.person, { reveal: revealed });
  const path = `approvals/${view.id}`;
  return {
    ...renderApprovalPage(request, view, {
      ...{ problem, revealed },
      approvers: await lookUpNames(request, view.approvers),
      shortfalls: await Promise.all(
        (view.shortfalls ?? []).map(async (each) => ({
          ...each,
          approvers: await lookUpNames(request, each.approvers),
        })),
      ),
      factors: await findUsableFactors(request, approval, view),
      inCharge: isRequesterOrAdmin(request, approval),
      mayReveal: !approval.verdict && !whyNotEligible(approval, request.person, Date.now()),
    }),
    live: isFinal(approval) ? undefined : { path, changes: `${path}/changes`, version: view.version },
  };
}

/** Whether the page can no longer change. An approved call of a run changes once more, when its outcome is known. */
function isFinal({ verdict, runId, aftermath }: Approval): boolean {
  return verdict !== undefined && (verdict.type !== "approved" || !runId || aftermath !== undefined);
}

export async function findUsableFactors(
  { web, person }: PageRequest,
  approval: Approval,
  { factor, offers }: ApprovalView,
): Promise<UsableFactors> {
  if (!factor || !offers.includes("approve")) return { code: false, passkey: undefined };
  return {
    code: factor === "totp" && (await loadFactorStatus(web.store, person)).totp.enrolled !== undefined,
    passkey: await loadVotePasskeyOptions(web.store, web.baseUrl, person, approval),
    challenges: listCallChallenges(approval),
  };
}

/** Gives the reason if it did not count. */
async function handleVoteForm(request: PageRequest, approval: Approval): Promise<EditProblem | string | undefined> {
  const { web, person, form } = request;
  const fields = approval.request.kind === "question" ? listFormFields(approval.request) : [];
  const input: ReviewInput | string =
    fields.length > 0 && form.get("do") === "answer"
      ? { type: "answer", fields: fields.map((_, at) => form.getAll(`field-${at}`)) }
      : readReviewInput(form);
  if (typeof input === "string") return input;
  // A double click is not reported as an error.
  const cast = approval.votes.some(({ by, choice }) => isSamePerson(by, person) && choice.type === input.type);
  if (cast && approval.verdict) return undefined;
  const presents = input.type === "approve" ? readFactorFromForm(request) : undefined;
  const reviewer = { by: person, via: "web", revision: Number(form.get("revision")), presents } as const;
  const problems = await submitWebReview(web, approval.id, reviewer, input);
  const [problem] = problems;
  web.log.info(
    { run_id: approval.runId, approval_id: approval.id, user: person.id },
    problem ? `Refused: ${input.type}.` : `Counted: ${input.type}.`,
  );
  return fields.length > 0 && problem?.field
    ? describeFieldProblems(buildApprovalView(approval, person), problems).join(" ")
    : problem;
}

/** Returns what the reviewer chose, or a message that says what is wrong with the form. */
function readReviewInput(form: URLSearchParams): ReviewInput | string {
  const [type, words] = [form.get("do"), readFormText(form, "words").trim()];
  if (words.length > MAX_WORDS)
    return `That has ${words.length} characters, and the limit is ${MAX_WORDS}. Shorten it.`;
  switch (type) {
    case "approve":
    case "deny":
    case "happened":
      return { type, comment: words };
    case "choose":
      return { type: "approve", comment: words, chosen: form.getAll("call").map(Number) };
    case "request_changes":
      return words
        ? { type, note: words }
        : "Say in the comment what should change. The agent reads it and tries again.";
    case "answer": {
      const options = form.getAll("option").map(Number);
      return words || options.length > 0 ? { type, text: words, options } : "Give an answer first, or decline.";
    }
    default:
      return REFUSAL_MESSAGES.not_offered;
  }
}

async function handleReveal(request: PageRequest, approval: Approval): Promise<PageReply> {
  const { web, person } = request;
  const refusal = approval.verdict ? "already_decided" : whyNotEligible(approval, person, Date.now());
  if (refusal) {
    await recordRefusal(web.store, approval.id, person, "web", refusal);
    throw new NotAllowed(REFUSAL_MESSAGES[refusal]);
  }
  await web.store.transact(async (tx) => tx.audit(revealAuditEntry(approval, person, "web")));
  return showApproval(request, approval, { revealed: true });
}

async function handleCancelForm(request: PageRequest, approval: Approval): Promise<string | undefined> {
  const { web, policy, person } = request;
  if (!isRequesterOrAdmin(request, approval)) return "Only the person who asked for it, or an admin, can cancel it.";
  if (approval.verdict) return REFUSAL_MESSAGES.already_decided;
  if (!approval.runId) return void (await applySystemEvent(web.store, approval.id, { type: "cancel", by: person }));
  const outcome = await cancelRun(web.store, approval.runId, person, policy.admins);
  return outcome === "cancelled" ? undefined : CANCEL_MESSAGES[outcome];
}

function isRequesterOrAdmin({ person, isAdmin }: PageRequest, { requester }: Approval): boolean {
  return isAdmin || isSamePerson(person, requester);
}

/** A Slack id says nothing to a reader. If Slack will not give the name, the page is still worth showing. */
async function lookUpNames({ web }: PageRequest, principals: Principal[]): Promise<string[]> {
  const lookUpName = async (principal: Principal): Promise<string> => {
    if (principalKind(principal) === "user_group") return principal;
    return (await web.people.find(principal, []).catch(() => undefined))?.person.name ?? principal;
  };
  const names = await Promise.all(principals.slice(0, MAX_NAMES).map(lookUpName));
  return [...new Set(names), ...(principals.length > MAX_NAMES ? [`${principals.length - MAX_NAMES} more`] : [])];
}
