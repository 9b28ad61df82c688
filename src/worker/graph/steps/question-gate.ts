import type { Gate } from "../../../shared/rules/policy/ruling.ts";
import type { RunContext } from "../state/context.ts";

/** A question, the planner's or a server's, is for the requester alone. */
export function buildQuestionGate({ recorder, policy }: RunContext): Gate {
  return {
    rule: "question",
    approvers: [recorder.run.requester.id],
    minApprovals: 1,
    allowSelfApproval: true,
    timeoutMs: policy.current().defaultTimeoutMs,
  };
}
