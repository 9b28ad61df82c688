import { NotAllowed } from "../../../shared/base/errors.ts";
import { loadFactorStatus } from "../../../shared/operations/factors/load-factor-status.ts";
import { removeFactor } from "../../../shared/operations/factors/remove-factor.ts";
import { findWhatMayStillChange, pauseCalls } from "../../../shared/operations/pause/pause.ts";
import { countPausedCalls, resumeCalls } from "../../../shared/operations/pause/resume.ts";
import { parsePrincipal, personFromPrincipal, principalKind } from "../../../shared/rules/people/person.ts";
import { describeFactorRemoval } from "../../../shared/views/factor-labels.ts";
import { notFoundProblem, type Page, type PageRequest, type PageRoutes } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import { renderAdminPage } from "../views/admin.ts";
import type { FactorLookup } from "../views/admin-factors.ts";

export const adminPageRoutes: PageRoutes = {
  async "GET /admin"(request) {
    requireAdmin(request);
    return showAdminPage(request, await lookUpFactors(request, request.query.get("person") ?? ""));
  },

  async "POST /admin/factors/remove"(request) {
    requireAdmin(request);
    const { web, form, person: by } = request;
    const typed = readFormText(form, "person");
    const { found } = await lookUpFactors(request, typed);
    const factor = form.get("factor");
    if (!found || (factor !== "totp" && factor !== "passkey")) throw notFoundProblem("factor");
    const removal = await removeFactor(web.store, { person: found.person, factor, by });
    const done = removal && describeFactorRemoval(found.person, factor, removal);
    return showAdminPage(request, { ...(await lookUpFactors(request, typed)), done });
  },

  async "POST /admin/pause"(request) {
    requireAdmin(request);
    await pauseCalls(request.web.store, request.person);
    return { redirect: "admin" };
  },

  async "POST /admin/resume"(request) {
    requireAdmin(request);
    await resumeCalls(request.web.store, request.person);
    return { redirect: "admin" };
  },
};

async function showAdminPage(request: PageRequest, lookup: FactorLookup): Promise<Page> {
  const { store } = request.web;
  const status = { ...(await findWhatMayStillChange(store)), waiting: await countPausedCalls(store) };
  return renderAdminPage(request, status, lookup);
}

async function lookUpFactors({ web }: PageRequest, typed: string): Promise<FactorLookup> {
  if (!typed) return { typed };
  const principal = parsePrincipal(typed);
  if (!principal || principalKind(principal) === "user_group")
    return { typed, problem: "Name one person: an email, a Slack id such as U024BE7LH, or local." };
  // Someone who has left, or whom Slack cannot name just now, still has factors.
  const entry = await web.people.find(principal, []).catch(() => undefined);
  const person = entry?.person ?? personFromPrincipal(principal);
  return { typed, found: { person, factors: await loadFactorStatus(web.store, person) } };
}

function requireAdmin({ isAdmin }: PageRequest): void {
  if (!isAdmin) throw new NotAllowed("Only admins can do this. The policy's admins says who they are.");
}
