import { loadVotePasskeyOptions } from "../../../shared/operations/factors/verify-vote-factor.ts";
import { listStanding, revokeStanding } from "../../../shared/operations/standing/manage-standing.ts";
import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import type { EditProblem } from "../../../shared/rules/approvals/edit-arguments.ts";
import { findStandingOffer, parseStandingFields } from "../../../shared/rules/approvals/standing-offer.ts";
import { buildApprovalView } from "../../../shared/views/approval-view.ts";
import { buildStandingView } from "../../../shared/views/standing.ts";
import { submitWebReview } from "../../http/submit-web-review.ts";
import { notFoundProblem, type PageReply, type PageRequest, type PageRoutes } from "../request/page-request.ts";
import { readFactorFromForm, readFormText } from "../request/read-form.ts";
import { requireVisibleApproval } from "../request/visible-records.ts";
import { renderAllowSimilarPage, renderStandingListPage } from "../views/standing.ts";
import { findUsableFactors } from "./approval.ts";

export const standingPageRoutes: PageRoutes = {
  async "GET /standing"(request) {
    const { web, policy, person } = request;
    return renderStandingListPage(request, (await listStanding(web.store, policy, { person })).map(buildStandingView));
  },

  async "POST /standing/:id/revoke"({ web, policy, person, id }) {
    if ((await revokeStanding(web.store, policy, id, { person })) === "unknown")
      throw notFoundProblem("standing approval");
    return { redirect: "standing" };
  },

  "GET /approvals/:id/standing": async (request) => showForm(request, await requireVisibleApproval(request), []),

  async "POST /approvals/:id/standing"(request) {
    const { web, person, form } = request;
    const approval = await requireVisibleApproval(request);
    const text = (name: string): string => readFormText(form, name);
    const standing = { for: text("for"), uses: text("uses"), size: text("size") };

    // A passkey signs the terms, so it can be asked for only once they are known.
    const offer = form.get("do") === "sign" && findStandingOffer(approval);
    if (offer) {
      const parsed = parseStandingFields(standing, offer.limits);
      if ("problems" in parsed) return showForm(request, approval, parsed.problems);
      const passkey = await loadVotePasskeyOptions(web.store, web.baseUrl, person, approval, parsed.terms);
      return showForm(request, approval, [], passkey);
    }
    const presents = readFactorFromForm(request);
    const reviewer = { by: person, via: "web", revision: Number(form.get("revision")), presents } as const;
    const problems = await submitWebReview(web, approval.id, reviewer, { type: "approve", standing });
    if (problems.length === 0) return { redirect: `approvals/${approval.id}` };
    return showForm(request, await requireVisibleApproval(request), problems);
  },
};

async function showForm(
  request: PageRequest,
  approval: Approval,
  problems: EditProblem[],
  toSign?: Awaited<ReturnType<typeof loadVotePasskeyOptions>>,
): Promise<PageReply> {
  const view = buildApprovalView(approval, request.person);
  if (!view.standing) return { redirect: `approvals/${view.id}` };
  const factors = await findUsableFactors(request, approval, view);
  const page = renderAllowSimilarPage(request, view, view.standing, { problems, factors, toSign });
  return { ...page, status: problems.length > 0 ? 422 : 200 };
}
