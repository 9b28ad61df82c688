import { APPROVALS, RUNS } from "../../../shared/operations/tables.ts";
import { maySeeApproval } from "../../../shared/rules/approvals/access.ts";
import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import { applyPolicy } from "../../../shared/rules/approvals/gates.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";
import { mayManageRun, type Run } from "../../../shared/rules/runs/run.ts";
import { notFound, type Visit } from "./page-request.ts";

/** What the policy redacts now is hidden everywhere. Who decided a settled approval is a matter of its own rules. */
export function asShown(stored: Approval, policy: Policy): Approval {
  const current = applyPolicy(stored, policy);
  return stored.verdict ? { ...stored, hidden: current.hidden } : current;
}

/** Undefined unless the visitor may see it. */
export async function findApproval({ web, policy, person }: Visit, id: string): Promise<Approval | undefined> {
  const stored = await web.store.get(APPROVALS, id);
  const approval = stored && asShown(stored, policy);
  return approval && maySeeApproval(approval, person, policy, Date.now()) ? approval : undefined;
}

/** Undefined unless the visitor may see it. A run holds all that its tools read, so approving one call is not enough. */
export async function findRun({ web, policy, person }: Visit, id: string): Promise<Run | undefined> {
  const run = await web.store.get(RUNS, id);
  return run && mayManageRun(run, person, policy.admins) ? run : undefined;
}

export async function approvalAt(visit: Visit): Promise<Approval> {
  const approval = await findApproval(visit, visit.id);
  if (!approval) throw notFound("approval");
  return approval;
}

export async function runAt(visit: Visit): Promise<Run> {
  const run = await findRun(visit, visit.id);
  if (!run) throw notFound("run");
  return run;
}
