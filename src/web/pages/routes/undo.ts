import { requestUndo } from "../../../shared/operations/undo/request-undo.ts";
import { CannotUndo } from "../../../shared/rules/runs/plan-undo.ts";
import { mayManageRun } from "../../../shared/rules/runs/run.ts";
import { describeUndoUnderWay } from "../../../shared/views/undo-status.ts";
import type { PageRoutes } from "../request/page-request.ts";

export const undoPageRoutes: PageRoutes = {
  async "POST /undo"({ web, policy, person, form }) {
    const request = { subject: form.get("subject") ?? "", by: person, origin: { via: "web" } } as const;
    const { run, isNew } = await requestUndo(web.store, policy, request);
    if (isNew) web.log.info({ run_id: run.id, user: person.id }, "An undo was asked for.");
    if (mayManageRun(run, person, policy.admins)) return { redirect: `runs/${run.id}` };
    throw new CannotUndo(describeUndoUnderWay(run));
  },
};
