import { NotAllowed } from "../../../shared/base/errors.ts";
import { applySystemEvent } from "../../../shared/operations/approvals/record-event.ts";
import { loadFactorStatus } from "../../../shared/operations/factors/load-factor-status.ts";
import { loadVotePasskeyOptions } from "../../../shared/operations/factors/verify-vote-factor.ts";
import { cancelRun } from "../../../shared/operations/runs/cancel-run.ts";
import { APPROVALS } from "../../../shared/operations/tables.ts";
import { recordRefusal } from "../../../shared/operations/votes/decide.ts";
import { submitReview } from "../../../shared/operations/votes/submit-review.ts";
import { type Approval, approvalVersion } from "../../../shared/rules/approvals/approval.ts";
import type { EditProblem } from "../../../shared/rules/approvals/edit-arguments.ts";
import { REFUSAL_MESSAGES } from "../../../shared/rules/approvals/refusal.ts";
import type { ReviewInput } from "../../../shared/rules/approvals/review-input.ts";
import { whyNotEligible } from "../../../shared/rules/approvals/state-machine.ts";
import { revealAuditEntry } from "../../../shared/rules/audit/approval-entries.ts";
import { isSamePerson, type Principal, principalKind } from "../../../shared/rules/people/person.ts";
import { type ApprovalView, buildApprovalView } from "../../../shared/views/approval-view.ts";
import { CANCEL_MESSAGES } from "../../../shared/views/run-status.ts";
import { notFound, type Page, type Reply, type Routes, typed, type Visit } from "../request/page-request.ts";
import { approvalAt, findApproval } from "../request/visible-records.ts";
import { awaitChange } from "../request/wait-for-change.ts";
import { approvalPage, type Circumstances } from "../views/approval.ts";
import type { Means } from "../views/decision-form.ts";
import { presentedIn } from "../views/factor-fields.ts";

const MAX_NAMES = 20;
/** As in Slack, whose cards show these words too. */
const MAX_WORDS = 3000;

export const approvalRoutes: Routes = {
  "GET /approvals/:id": async (visit) => show(visit, await approvalAt(visit)),

  async "GET /approvals/:id/changes"(visit) {
    await approvalAt(visit);
    return awaitChange(visit, visit.id, async () => {
      const approval = await visit.web.store.get(APPROVALS, visit.id);
      return approval && approvalVersion(approval);
    });
  },

  async "POST /approvals/:id"(visit) {
    const approval = await findApproval(visit, visit.id);
    if (!approval) {
      await recordRefusal(visit.web.store, visit.id, visit.person, "web", "not_approver");
      throw notFound("approval");
    }
    const action = visit.form.get("do");
    if (action === "reveal") return reveal(visit, approval);
    const why = await (action === "cancel" ? cancel : vote)(visit, approval);
    if (!why) return { redirect: `approvals/${approval.id}` };
    const problem = typeof why === "string" ? { message: why } : why;
    return { ...(await show(visit, await approvalAt(visit), { problem })), status: 422 };
  },
};

async function show(
  visit: Visit,
  approval: Approval,
  { problem, revealed = false }: Partial<Circumstances> = {},
): Promise<Page> {
  const view = buildApprovalView(approval, visit.person, { reveal: revealed });
  const path = `approvals/${view.id}`;
  return {
    ...approvalPage(visit, view, {
      ...{ problem, revealed },
      approvers: await namesFor(visit, view.approvers),
      shortfalls: await Promise.all(
        (view.shortfalls ?? []).map(async (each) => ({ ...each, approvers: await namesFor(visit, each.approvers) })),
      ),
      means: await meansFor(visit, approval, view),
      inCharge: isInCharge(visit, approval),
      mayReveal: !approval.verdict && !whyNotEligible(approval, visit.person, Date.now()),
    }),
    live: isOver(approval) ? undefined : { path, changes: `${path}/changes`, version: view.version },
  };
}

/** An approved call of a run has yet to say what became of it. */
function isOver({ verdict, runId, aftermath }: Approval): boolean {
  return verdict !== undefined && (verdict.type !== "approved" || !runId || aftermath !== undefined);
}

async function meansFor({ web, person }: Visit, approval: Approval, { factor, offers }: ApprovalView): Promise<Means> {
  if (!factor || !offers.includes("approve")) return { code: false, passkey: undefined };
  return {
    code: factor === "totp" && (await loadFactorStatus(web.store, person)).totp.enrolled !== undefined,
    passkey: await loadVotePasskeyOptions(web.store, web.baseUrl, person, approval),
  };
}

/** Gives the reason if it did not count. */
async function vote(visit: Visit, approval: Approval): Promise<EditProblem | string | undefined> {
  const { web, policy, person, form } = visit;
  const deed = deedIn(form);
  if (typeof deed === "string") return deed;
  // A double click needs no scolding.
  const cast = approval.votes.some(({ by, choice }) => isSamePerson(by, person) && choice.type === deed.type);
  if (cast && approval.verdict) return undefined;
  const presents = deed.type === "approve" ? presentedIn(visit) : undefined;
  const doer = { by: person, via: "web", revision: Number(form.get("revision")), presents } as const;
  const [problem] = await submitReview(web.store, policy, approval.id, doer, deed);
  web.log.info(
    { run_id: approval.runId, approval_id: approval.id, user: person.id },
    problem ? `Refused: ${deed.type}.` : `Counted: ${deed.type}.`,
  );
  return problem;
}

/** The deed, or what is wrong with the form. */
function deedIn(form: URLSearchParams): ReviewInput | string {
  const [type, words] = [form.get("do"), typed(form, "words").trim()];
  if (words.length > MAX_WORDS)
    return `That has ${words.length} characters, and the limit is ${MAX_WORDS}. Shorten it.`;
  switch (type) {
    case "approve":
    case "deny":
    case "happened":
      return { type, comment: words };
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

async function reveal(visit: Visit, approval: Approval): Promise<Reply> {
  const { web, person } = visit;
  const refusal = approval.verdict ? "already_decided" : whyNotEligible(approval, person, Date.now());
  if (refusal) {
    await recordRefusal(web.store, approval.id, person, "web", refusal);
    throw new NotAllowed(REFUSAL_MESSAGES[refusal]);
  }
  await web.store.transact(async (tx) => tx.audit(revealAuditEntry(approval, person, "web")));
  return show(visit, approval, { revealed: true });
}

async function cancel(visit: Visit, approval: Approval): Promise<string | undefined> {
  const { web, policy, person } = visit;
  if (!isInCharge(visit, approval)) return "Only the person who asked for it, or an admin, can cancel it.";
  if (approval.verdict) return REFUSAL_MESSAGES.already_decided;
  if (!approval.runId) return void (await applySystemEvent(web.store, approval.id, { type: "cancel", by: person }));
  const outcome = await cancelRun(web.store, approval.runId, person, policy.admins);
  return outcome === "cancelled" ? undefined : CANCEL_MESSAGES[outcome];
}

function isInCharge({ person, isAdmin }: Visit, { requester }: Approval): boolean {
  return isAdmin || isSamePerson(person, requester);
}

/** A Slack id says nothing to a reader. If Slack will not give the name, the page is still worth showing. */
async function namesFor({ web }: Visit, principals: Principal[]): Promise<string[]> {
  const nameOf = async (principal: Principal): Promise<string> => {
    if (principalKind(principal) === "user_group") return principal;
    return (await web.people.find(principal, []).catch(() => undefined))?.person.name ?? principal;
  };
  const names = await Promise.all(principals.slice(0, MAX_NAMES).map(nameOf));
  return [...new Set(names), ...(principals.length > MAX_NAMES ? [`${principals.length - MAX_NAMES} more`] : [])];
}
