import { HoldpointError, NotAllowed } from "../../../shared/base/errors.ts";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { cancelRun } from "../../../shared/operations/runs/cancel-run.ts";
import { submitTask } from "../../../shared/operations/runs/submit-task.ts";
import { ALL_RUNS, APPROVALS, personRunsIndex, RUNS, TRACES } from "../../../shared/operations/tables.ts";
import { hasEnded, type Run } from "../../../shared/rules/runs/run.ts";
import { buildApprovalView } from "../../../shared/views/approval-view.ts";
import { type Page, type Routes, typed, type Visit } from "../request/page-request.ts";
import { type Listing, pageOf } from "../request/pagination.ts";
import { asShown, runAt } from "../request/visible-records.ts";
import { awaitChange } from "../request/wait-for-change.ts";
import { runPage } from "../views/run.ts";
import { runsPage } from "../views/run-list.ts";

export const runRoutes: Routes = {
  "GET /runs": (visit) => list(visit),

  "GET /runs/changes": (visit) => awaitChange(visit, ALL_RUNS, async () => versionOfAll(await listed(visit))),

  async "POST /runs"(visit) {
    const { web, policy, person, isMember, session, form } = visit;
    const task = typed(form, "task");
    try {
      // The same form, sent twice, is one run.
      const requestId = form.has("once") ? `${session.id}/${form.get("once")}/${task}` : undefined;
      const run = await submitTask(web.store, policy, {
        ...{ task, isMember, requestId },
        requester: person,
        origin: { via: "web" },
      });
      web.log.info({ run_id: run.id, user: person.id }, "A task was submitted.");
      return { redirect: `runs/${run.id}` };
    } catch (error) {
      if (!(error instanceof HoldpointError)) throw error;
      return { ...(await list(visit, error.message)), status: error instanceof NotAllowed ? 403 : 422 };
    }
  },

  async "GET /runs/:id"(visit) {
    const { web, policy, person } = visit;
    const run = await runAt(visit);
    const steps = await web.store.entries(TRACES, run.id, run.traceLength);
    const ids = new Set(steps.flatMap((step) => (step.type === "wait" ? step.approvalId : [])));
    const stored = await Promise.all([...ids].map((id) => web.store.get(APPROVALS, id)));
    const approvals = stored.flatMap((approval) =>
      approval ? buildApprovalView(asShown(approval, policy), person) : [],
    );
    const [path, version] = [`runs/${run.id}`, versionOf(run)];
    return {
      ...runPage(visit, { run, steps, approvals }, version),
      live: hasEnded(run.state) ? undefined : { path, changes: `${path}/changes`, version },
    };
  },

  "GET /runs/:id/changes": (visit) => awaitChange(visit, visit.id, async () => versionOf(await runAt(visit))),

  async "POST /runs/:id/cancel"(visit) {
    const { id } = await runAt(visit);
    // If it has ended meanwhile, its page says how.
    await cancelRun(visit.web.store, id, visit.person, visit.policy.admins);
    return { redirect: `runs/${id}` };
  },
};

async function list(visit: Visit, problem = ""): Promise<Page> {
  const listing = await listed(visit);
  const version = versionOfAll(listing);
  return {
    ...runsPage(visit, listing, { everyone: showsEveryone(visit), version, problem }),
    live: { path: `runs?${visit.query}`, changes: `runs/changes?${visit.query}`, version },
  };
}

function showsEveryone({ query, isAdmin }: Visit): boolean {
  return isAdmin && query.get("show") === "all";
}

function listed(visit: Visit): Promise<Listing<Run>> {
  const indexes = [showsEveryone(visit) ? ALL_RUNS : personRunsIndex(visit.person)];
  return pageOf(visit.web.store, { table: RUNS, indexes, keep: (run) => run }, visit.query.get("after"));
}

function versionOf({ traceLength, state, cancelledBy }: Run): string {
  return [traceLength, state.status, cancelledBy !== undefined].join("-");
}

function versionOfAll({ items }: Listing<Run>): string {
  return sha256(items.map((run) => run.id + versionOf(run)).join()).slice(0, 16);
}
