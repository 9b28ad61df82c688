import { NotAllowed } from "../../../shared/base/errors.ts";
import { parseJson } from "../../../shared/base/json.ts";
import { beginEnrolment, finishEnrolment } from "../../../shared/operations/factors/enrol-factor.ts";
import { loadFactorStatus } from "../../../shared/operations/factors/load-factor-status.ts";
import type { FactorType } from "../../../shared/rules/approvals/approval.ts";
import { whyNoPasskeys } from "../../../shared/rules/factors/passkey.ts";
import { notFoundProblem, type Page, type PageRequest, type PageRoutes } from "../request/page-request.ts";
import { readFactorFromForm } from "../request/read-form.ts";
import { renderAccountPage } from "../views/account.ts";
import { type EnrolmentError, renderEnrolmentPage } from "../views/enrol.ts";

export const accountPageRoutes: PageRoutes = {
  "GET /account": async (request) =>
    renderAccountPage(request, await loadFactorStatus(request.web.store, request.person, request.session.id)),

  "GET /account/:id": (request) => showEnrolment(request),

  async "POST /account/:id"(request) {
    const { web, policy, form } = request;
    const asksAdmin = form.get("do") === "ask";
    const outcome = await finishEnrolment(web.store, policy, web.baseUrl, request, {
      ticket: form.get("ticket") ?? "",
      code: form.get("new_code") ?? "",
      attestation: parseJson(form.get("attestation") ?? ""),
      // An empty code is reported as a wrong one, and does not start a request to the admins.
      old: asksAdmin
        ? undefined
        : (readFactorFromForm(request) ?? (form.has("code") ? { type: "totp", code: "" } : undefined)),
    });
    return outcome.status === "refused"
      ? { ...(await showEnrolment(request, outcome)), status: 422 }
      : { redirect: "account" };
  },
};

async function showEnrolment(request: PageRequest, fault?: EnrolmentError): Promise<Page> {
  const { web, form } = request;
  const factor = readFactorFromPath(request);
  const obstacle = factor === "passkey" && whyNoPasskeys(web.baseUrl);
  if (obstacle) throw new NotAllowed(obstacle);
  // With the same ticket, a mistyped code does not mean scanning again.
  const enrolment = await beginEnrolment(web.store, web.baseUrl, request, factor, form.get("ticket") ?? undefined);
  const { enrolled } = (await loadFactorStatus(web.store, request.person))[factor];
  return renderEnrolmentPage(request, enrolment, enrolled !== undefined, fault);
}

function readFactorFromPath({ id }: PageRequest): FactorType {
  if (id === "totp" || id === "passkey") return id;
  throw notFoundProblem("page");
}
