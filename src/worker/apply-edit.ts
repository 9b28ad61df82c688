import { applySystemEvent } from "../shared/operations/approvals/record-event.ts";
import type { ReviewAction } from "../shared/rules/approvals/approval.ts";
import { type Approval, editedCall } from "../shared/rules/approvals/approval.ts";
import { whyUnreachable } from "../shared/rules/approvals/count-votes.ts";
import { applyPolicy } from "../shared/rules/approvals/gates.ts";
import type { ApprovalEvent } from "../shared/rules/approvals/state-machine.ts";
import { mergeRedactions } from "../shared/rules/redaction/redaction-state.ts";
import { rehearseCall } from "./graph/gate/rehearse-call.ts";
import { resolveCall } from "./graph/gate/resolve-call.ts";
import type { WorkerContext } from "./graph/state/context.ts";
import { findNewRedactions } from "./graph/steps/redaction.ts";

/**
 * Puts an approver's edit through the same checks as the planner's own call, and stores the result. The graph stays
 * paused.
 */
export async function applyEdit(approval: Approval, worker: WorkerContext): Promise<void> {
  const event = await judgeEdit(approval, worker);
  if (event) await applySystemEvent(worker.store, approval.id, event);
}

async function judgeEdit(
  approval: Approval,
  worker: WorkerContext,
): Promise<Exclude<ApprovalEvent, ReviewAction> | undefined> {
  const { edit, request, revision } = approval;
  if (!edit || request.kind !== "confirmation") return undefined;
  const refuse = (reason: string): Exclude<ApprovalEvent, ReviewAction> => ({ type: "edit_refused", revision, reason });

  const policy = worker.policy.current();
  const resolved = await resolveCall(worker.toolbox, request.call.tool, edit.args, policy);
  if ("outcome" in resolved) return refuse(resolved.content);
  const { tool, args, reach } = resolved;
  const { call, ruling, preview, fault } = await rehearseCall(
    { toolbox: worker.toolbox, policy, tool },
    editedCall(request.call, args, reach),
  );
  if (fault) return refuse(fault.content);
  const edited = applyPolicy({ ...approval, request: { ...request, call } }, policy);
  const unreachable = whyUnreachable(edited);
  if (unreachable) return refuse(unreachable);

  const hidden = mergeRedactions([approval.hidden, findNewRedactions(approval.hidden, ruling.redactFields, [args])]);
  return { type: "revised", revision, args, reach, preview, gates: edited.gates, hidden };
}
