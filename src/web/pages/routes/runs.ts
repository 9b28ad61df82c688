import { HoldpointError, NotAllowed } from "../../../shared/base/errors.ts";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { cancelRun } from "../../../shared/operations/runs/cancel-run.ts";
import { submitTask } from "../../../shared/operations/runs/submit-task.ts";
import { ALL_RUNS, APPROVALS, personRunsIndex, RUNS, TRACES } from "../../../shared/operations/tables.ts";
import { hasEnded, isPaused, type Run } from "../../../shared/rules/runs/run.ts";
import { buildApprovalView } from "../../../shared/views/approval-view.ts";
import type { Page, PageRequest, PageRoutes } from "../request/page-request.ts";
import { type Listing, readListing } from "../request/pagination.ts";
import { readFormText } from "../request/read-form.ts";
import { prepareForDisplay, requireVisibleRun } from "../request/visible-records.ts";
import { waitForPageChange } from "../request/wait-for-change.ts";
import { renderRunPage } from "../views/run.ts";
import { renderRunListPage } from "../views/run-list.ts";

export const runPageRoutes: PageRoutes = {
  "GET /runs": (request) => showRuns(request),

  "GET /runs/changes": (request) =>
    waitForPageChange(request, ALL_RUNS, async () => getListingVersion(await readRunListing(request))),

  async "POST /runs"(request) {
    const { web, policy, person, isMember, session, form } = request;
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
      return { ...(await showRuns(request, error.message)), status: error instanceof NotAllowed ? 403 : 422 };
    }
  },

  async "GET /runs/:id"(request) {
    const { web, policy, person } = request;
    const run = await requireVisibleRun(request);
    const steps = await web.store.entries(TRACES, run.id, run.traceLength);
    const ids = new Set(
      steps.flatMap((step) =>
        step.type === "wait" || step.type === "verdict" || step.type === "asked" ? step.approvalId : [],
      ),
    );
    const stored = await Promise.all([...ids].map((id) => web.store.get(APPROVALS, id)));
    const approvals = stored.flatMap((approval) =>
      approval ? buildApprovalView(prepareForDisplay(approval, policy), person) : [],
    );
    const [path, version] = [`runs/${run.id}`, getRunVersion(run)];
    return {
      ...renderRunPage(request, { run, steps, approvals }, version),
      live: hasEnded(run.state) ? undefined : { path, changes: `${path}/changes`, version },
    };
  },

  "GET /runs/:id/changes": (request) =>
    waitForPageChange(request, request.id, async () => getRunVersion(await requireVisibleRun(request))),

  async "POST /runs/:id/cancel"(request) {
    const { id } = await requireVisibleRun(request);
    // If it has ended meanwhile, its page says how.
    await cancelRun(request.web.store, id, request.person, request.policy.admins);
    return { redirect: `runs/${id}` };
  },
};

async function showRuns(request: PageRequest, problem = ""): Promise<Page> {
  const listing = await readRunListing(request);
  const version = getListingVersion(listing);
  return {
    ...renderRunListPage(request, listing, { everyone: showsEveryone(request), version, problem }),
    live: { path: `runs?${request.query}`, changes: `runs/changes?${request.query}`, version },
  };
}

function showsEveryone({ query, isAdmin }: PageRequest): boolean {
  return isAdmin && query.get("show") === "all";
}

function readRunListing(request: PageRequest): Promise<Listing<Run>> {
  const indexes = [showsEveryone(request) ? ALL_RUNS : personRunsIndex(request.person)];
  return readListing(request.web.store, { table: RUNS, indexes, keep: (run) => run }, request.query.get("after"));
}

function getRunVersion({ traceLength, state, cancelledBy }: Run): string {
  return [traceLength, state.status, isPaused(state), cancelledBy !== undefined].join("-");
}

function getListingVersion({ items }: Listing<Run>): string {
  return sha256(items.map((run) => run.id + getRunVersion(run)).join()).slice(0, 16);
}
