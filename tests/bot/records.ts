import type { JsonObject } from "../../src/shared/base/json.ts";
import type { Approval, ApprovalRequest } from "../../src/shared/rules/approvals/approval.ts";
import type { Run } from "../../src/shared/rules/runs/run.ts";

export const AT = Date.UTC(2026, 2, 3, 14, 5);
export const [asker, ana, ben] = ["Asker", "Ana", "Ben"].map((name) => ({ id: `U0${name.toUpperCase()}`, name }));
export const gate = {
  rule: "default",
  approvers: [ana.id, ben.id],
  minApprovals: 1,
  allowSelfApproval: true,
  timeoutMs: 86_400_000,
};

export const callTo = (tool: string, args: JsonObject) => ({ tool, args, free: false, earlierArgs: [] });

/** A pending approval, built by hand for the views. */
export function approvalOf(request: ApprovalRequest, more: Partial<Approval> = {}): Approval {
  return {
    ...{
      id: "apr_4k7m2x9q1d",
      runId: "run_8h3n5v2c6t",
      requester: asker,
      request,
      revision: 1,
      gates: [gate],
      votes: [],
    },
    ...{ createdAt: AT, tickedAt: AT, expiresAt: AT + gate.timeoutMs, salt: "", onSlack: true },
    hidden: { fields: [], values: [] },
    ...more,
  };
}

export function runOf(more: Partial<Run> = {}): Run {
  return {
    ...{ id: "run_8h3n5v2c6t", task: "delete the q1 sales file", requester: asker, createdAt: AT },
    ...{ activity: [], callCount: 0, retryCount: 0, usage: { inputTokens: 0, outputTokens: 0 }, traceLength: 1 },
    origin: { via: "slack", channel: "C0GENERAL" },
    state: { status: "queued" },
    ...more,
  };
}

export const baseUrl = "https://holdpoint.example.com";
