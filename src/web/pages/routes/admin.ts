import { NotAllowed } from "../../../shared/base/errors.ts";
import { findWhatMayStillChange, pauseCalls } from "../../../shared/operations/pause/pause.ts";
import { countPausedCalls, resumeCalls } from "../../../shared/operations/pause/resume.ts";
import type { PageRequest, PageRoutes } from "../request/page-request.ts";
import { renderAdminPage } from "../views/admin.ts";

export const adminPageRoutes: PageRoutes = {
  async "GET /admin"(request) {
    requireAdmin(request);
    const { store } = request.web;
    return renderAdminPage(request, {
      ...(await findWhatMayStillChange(store)),
      waiting: await countPausedCalls(store),
    });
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

function requireAdmin({ isAdmin }: PageRequest): void {
  if (!isAdmin) throw new NotAllowed("Only admins can do this. The policy's admins says who they are.");
}
