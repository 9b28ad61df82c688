import { writeJson } from "../../../shared/base/json.ts";
import { type Approval, getGatedCall } from "../../../shared/rules/approvals/approval.ts";

/** What the planner must know beside a result: that the arguments were not its own, and what the approvers said. */
export function buildApproverNote(approval: Approval): string | undefined {
  const call = getGatedCall(approval);
  // A review follows a call whose own note has already told of the edit.
  const edited =
    call?.editedBy && approval.request.kind !== "result_review"
      ? [`${call.editedBy.name} edited the arguments. They became: ${writeJson(call.args)}`]
      : [];
  const comments = approval.votes.flatMap(({ by, comment }) => (comment ? [`${by.name} commented: ${comment}`] : []));
  return [...edited, ...comments].join("\n") || undefined;
}
