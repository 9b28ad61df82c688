import { APPROVALS, RUNS } from "../../../shared/operations/tables.ts";
import { maySeeApproval } from "../../../shared/rules/approvals/access.ts";
import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import { applyPolicy } from "../../../shared/rules/approvals/gates.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";
import { mayManageRun, type Run } from "../../../shared/rules/runs/run.ts";
import type { Store } from "../../../shared/store/store.ts";
import { notFoundProblem, type PageRequest } from "./page-request.ts";

/**
 * Applies the current policy to an approval. A decided approval keeps the rules that it was decided under, and takes
 * only the current redactions.
 */
export function prepareForDisplay(stored: Approval, policy: Policy): Approval {
  const current = applyPolicy(stored, policy);
  return stored.verdict ? { ...stored, hidden: current.hidden, calls: current.calls } : current;
}

type LoadApproval = (store: Store, id: string) => Promise<Approval | undefined>;

/** Returns undefined unless the user may see the approval. By default, a call of a batch comes by itself. */
export async function findVisibleApproval(
  { web, policy, person }: PageRequest,
  id: string,
  load: LoadApproval = (store) => store.get(APPROVALS, id),
): Promise<Approval | undefined> {
  const stored = await load(web.store, id);
  const approval = stored && prepareForDisplay(stored, policy);
  return approval && maySeeApproval(approval, person, policy, Date.now()) ? approval : undefined;
}

/**
 * Returns undefined unless the user may see the run. A run holds all that its tools read, so being an approver of one
 * call is not enough.
 */
export async function findVisibleRun({ web, policy, person }: PageRequest, id: string): Promise<Run | undefined> {
  const run = await web.store.get(RUNS, id);
  return run && mayManageRun(run, person, policy.admins) ? run : undefined;
}

export async function requireVisibleApproval(request: PageRequest, load?: LoadApproval): Promise<Approval> {
  const approval = await findVisibleApproval(request, request.id, load);
  if (!approval) throw notFoundProblem("approval");
  return approval;
}

export async function requireVisibleRun(request: PageRequest): Promise<Run> {
  const run = await findVisibleRun(request, request.id);
  if (!run) throw notFoundProblem("run");
  return run;
}
