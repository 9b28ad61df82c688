import { submitReview } from "../../../shared/operations/votes/submit-review.ts";
import type { EditableField } from "../../../shared/rules/approvals/edit-arguments.ts";
import { buildApprovalView } from "../../../shared/views/approval-view.ts";
import type { PageRoutes } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import { requireVisibleApproval } from "../request/visible-records.ts";
import { inputName, renderEditPage } from "../views/edit.ts";

export const editPageRoutes: PageRoutes = {
  async "GET /approvals/:id/edit"(request) {
    const view = buildApprovalView(await requireVisibleApproval(request), request.person);
    return view.offers.includes("edit") ? renderEditPage(request, view, []) : { redirect: `approvals/${view.id}` };
  },

  async "POST /approvals/:id/edit"(request) {
    const { web, policy, person, form } = request;
    const view = buildApprovalView(await requireVisibleApproval(request), person);
    const sent = view.fields.filter((field) => form.has(inputName(field)));
    const fields = Object.fromEntries(
      sent.map((field) => [field.name, undoBrowserChanges(field, readFormText(form, inputName(field)))]),
    );
    const reviewer = { by: person, via: "web", revision: Number(form.get("revision")) } as const;
    const problems = await submitReview(web.store, policy, view.id, reviewer, { type: "edit", fields });
    if (problems.length === 0) return { redirect: `approvals/${view.id}` };
    return { ...renderEditPage(request, view, problems), status: 422 };
  },
};

/** Undoes what a browser does to text on its own: it knows one line end, and replaces what HTML cannot hold. */
function undoBrowserChanges({ text: before }: EditableField, text: string): string {
  const inBrowser = Buffer.from(before).toString().replaceAll("\0", "\ufffd").replace(/\r\n?/g, "\n");
  if (text === inBrowser) return before;
  return before.includes("\r\n") && !/(?<!\r)\n/.test(before) ? text.replaceAll("\n", "\r\n") : text;
}
