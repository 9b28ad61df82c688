import { loadRowPage } from "../../../shared/operations/approvals/row-pages.ts";
import { buildScreenSample, listRowScreens } from "../../../shared/views/all-rows.ts";
import { notFoundProblem, type PageRoutes } from "../request/page-request.ts";
import { requireVisibleApproval } from "../request/visible-records.ts";
import { renderDroppedRowsPage, renderRowsPage } from "../views/rows.ts";

export const rowPageRoutes: PageRoutes = {
  async "GET /approvals/:id/rows"(request) {
    const approval = await requireVisibleApproval(request);
    const preview = "preview" in approval.request ? approval.request.preview : undefined;
    const [change, page] = [Number(request.query.get("change") ?? 0), Number(request.query.get("page") ?? 1)];
    const screens = preview ? listRowScreens(preview, change) : [];
    const screen = screens[page - 1];
    if (!preview || !screen) throw notFoundProblem("page of rows");

    const parts = await loadRowPage(request.web.store, approval, screen.page);
    const shown = parts && buildScreenSample(approval, preview, parts, screen);
    return shown ? renderRowsPage(approval.id, shown, screens, page) : renderDroppedRowsPage(approval.id);
  },
};
