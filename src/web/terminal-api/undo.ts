import { RUNS } from "../../shared/operations/tables.ts";
import { requestUndo } from "../../shared/operations/undo/request-undo.ts";
import type { Person } from "../../shared/rules/people/person.ts";
import { CannotUndo } from "../../shared/rules/runs/plan-undo.ts";
import { mayManageRun, type Run } from "../../shared/rules/runs/run.ts";
import { describeUndoUnderWay } from "../../shared/views/undo-status.ts";
import type { WebContext } from "../http/context.ts";
import { HttpProblem } from "../http/problem.ts";

/** Asks for an undo, and gives its run. One that was already under way is given only to those who may see it. */
export async function startUndo({ store, policy }: WebContext, subject: string, by: Person): Promise<Run> {
  const { run } = await requestUndo(store, policy.current(), { subject, by, origin: { via: "terminal" } });
  if (!mayManageRun(run, by, policy.current().admins)) throw new CannotUndo(describeUndoUnderWay(run));
  return run;
}

export async function requireOwnRun({ store, policy }: WebContext, id: string, person: Person): Promise<Run> {
  const run = await store.get(RUNS, id);
  if (run && mayManageRun(run, person, policy.current().admins)) return run;
  throw new HttpProblem(404, "not_found", "There is no such run, or it is not yours to see.");
}
