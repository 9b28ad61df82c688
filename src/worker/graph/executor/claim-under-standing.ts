import { useStanding } from "../../../shared/operations/standing/use-standing.ts";
import { describePurpose } from "../../../shared/rules/runs/direct-call.ts";
import type { ExecutionPlan } from "../../../shared/rules/runs/step.ts";
import type { Transaction } from "../../../shared/store/transaction.ts";
import type { RunContext } from "../state/context.ts";

/** What the claim of a call must also commit if a standing approval allows the call. */
export function countStandingUse(
  { call, approvalId: id, standing, restoredAt }: ExecutionPlan,
  { recorder }: RunContext,
): ((tx: Transaction) => Promise<void>) | undefined {
  if (!standing || !id) return undefined;
  const { run, hidden, steps } = recorder;
  const { gates, preview } = standing;
  const draft = {
    ...{ id, gates, hidden, runId: run.id, requester: run.requester },
    ...describePurpose(run, steps),
    // It cannot be edited, so it needs no schema.
    request: { kind: "confirmation", call, preview, schema: {} } as const,
    onSlack: run.origin.via === "slack",
  };
  return (tx) => useStanding(tx, standing.id, draft, restoredAt);
}
