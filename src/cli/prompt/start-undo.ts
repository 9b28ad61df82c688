import { requestUndo } from "../../shared/operations/undo/request-undo.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { CannotUndo } from "../../shared/rules/runs/plan-undo.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { describeUndoUnderWay } from "../../shared/views/undo-status.ts";
import type { CoreServices } from "../wiring/core-services.ts";

/** Asks for an undo as the local owner, and gives its new run. */
export async function startLocalUndo({ store, policy }: CoreServices, subject: string): Promise<Run> {
  const request = { subject, by: localOwner, origin: { via: "terminal" } } as const;
  const { run, isNew } = await requestUndo(store, policy.current(), request);
  if (!isNew) throw new CannotUndo(describeUndoUnderWay(run));
  return run;
}
