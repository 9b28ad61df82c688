import { HoldpointError, NotAllowed } from "../../../shared/base/errors.ts";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { cancelRun } from "../../../shared/operations/runs/cancel-run.ts";
import { submitTask } from "../../../shared/operations/runs/submit-task.ts";
import { ALL_RUNS, APPROVALS, personRunsIndex, RUNS, TRACES } from "../../../shared/operations/tables.ts";
import { hasEnded, type Run } from "../../../shared/rules/runs/run.ts";
import { buildApprovalView } from "../../../shared/views/approval-view.ts";
import type { Page, PageRequest, PageRoutes } from "../request/page-request.ts";
import { type Listing, readListing } from "../request/pagination.ts";
import { readFormText } from "../request/read-form.ts";
import { prepareForDisplay, requireVisibleRun } from "../request/visible-records.ts";
import { waitForPageChange } from "../request/wait-for-change.ts";
import { renderRunPage } from "../views/run.ts";
import { renderRunListPage } from "../views/run-list.ts";

export const runPageRoutes: PageRoutes = {
  "GET /runs": (visit) => showRuns(visit),

  "GET /runs/changes": (visit) =>
    waitForPageChange(visit, ALL_RUNS, async () => getListingVersion(await readRunListing(visit))),

  async "POST /runs"(visit) {
    const { web, policy, person, isMember, session, form } = visit;
    const task = readFormText(form, "task");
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
      return { ...(await showRuns(visit, error.message)), status: error instanceof NotAllowed ? 403 : 422 };
    }
  },

  async "GET /runs/:id"(visit) {
    const { web, policy, person } = visit;
    const run = await requireVisibleRun(visit);
    const steps = await web.store.entries(TRACES, run.id, run.traceLength);
    const ids = new Set(steps.flatMap((step) => (step.type === "wait" ? step.approvalId : [])));
    const stored = await Promise.all([...ids].map((id) => web.store.get(APPROVALS, id)));
    const approvals = stored.flatMap((approval) =>
      approval ? buildApprovalView(prepareForDisplay(approval, policy), person) : [],
    );
    const [path, version] = [`runs/${run.id}`, getRunVersion(run)];
    return {
      ...renderRunPage(visit, { run, steps, approvals }, version),
      live: hasEnded(run.state) ? undefined : { path, changes: `${path}/changes`, version },
    };
  },

  "GET /runs/:id/changes": (visit) =>
    waitForPageChange(visit, visit.id, async () => getRunVersion(await requireVisibleRun(visit))),

  async "POST /runs/:id/cancel"(visit) {
    const { id } = await requireVisibleRun(visit);
    // If it has ended meanwhile, its page says how.
    await cancelRun(visit.web.store, id, visit.person, visit.policy.admins);
    return { redirect: `runs/${id}` };
  },
};

async function showRuns(visit: PageRequest, problem = ""): Promise<Page> {
  const listing = await readRunListing(visit);
  const version = getListingVersion(listing);
  return {
    ...renderRunListPage(visit, listing, { everyone: showsEveryone(visit), version, problem }),
    live: { path: `runs?${visit.query}`, changes: `runs/changes?${visit.query}`, version },
  };
}

function showsEveryone({ query, isAdmin }: PageRequest): boolean {
  return isAdmin && query.get("show") === "all";
}

function readRunListing(visit: PageRequest): Promise<Listing<Run>> {
  const indexes = [showsEveryone(visit) ? ALL_RUNS : personRunsIndex(visit.person)];
  return readListing(visit.web.store, { table: RUNS, indexes, keep: (run) => run }, visit.query.get("after"));
}

function getRunVersion({ traceLength, state, cancelledBy }: Run): string {
  return [traceLength, state.status, cancelledBy !== undefined].join("-");
}

function getListingVersion({ items }: Listing<Run>): string {
  return sha256(items.map((run) => run.id + getRunVersion(run)).join()).slice(0, 16);
}
