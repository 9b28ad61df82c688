import { loadPause } from "../../../shared/operations/pause/load-pause.ts";
import { StandingUnavailable } from "../../../shared/operations/standing/use-standing.ts";
import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";
import type { ReadLimits } from "../../../shared/rules/policy/ruling.ts";
import type { ExecutionPlan, Step } from "../../../shared/rules/runs/step.ts";
import { CLAIM_LEASE_MS } from "../../../shared/store/redis/lease.ts";
import { RetryLater } from "../../../shared/store/redis/retry-later.ts";
import type { InputHandler, ToolReply } from "../../mcp/common/toolbox.ts";
import type { RunContext } from "../state/context.ts";
import { hasDefinitionChanged } from "../steps/definitions.ts";
import { countStandingUse } from "./claim-under-standing.ts";
import { connectToServer } from "./connect-to-server.ts";
import type { ChangeSaver } from "./save-changes.ts";

/** Shorter than the lease that a claim takes, so no other worker can have taken over when the call is sent. */
export const CLAIM_GOOD_FOR_MS = CLAIM_LEASE_MS - 1000;
const MAX_CLAIMS = 5;

interface CallToClaim {
  callId: string;
  plan: ExecutionPlan;
  /** The policy as it was when the executor began. The call is not sent if it has changed by the time of the claim. */
  policy: Policy;
  readLimits: ReadLimits | undefined;
  /** Undefined if the call needed no approval. */
  approval: Approval | undefined;
  /** For a bundled tool: the effect on which it was let through, and what stores its changes before they commit. */
  shown?: Effect;
  saver?: ChangeSaver;
  onInput: InputHandler;
}

/**
 * Connects to the call's server, stores a claim on the call in Redis, and then sends it once. If the worker dies after
 * the claim, the next one sends the call again only if it finds that nothing was done. The reply `late` means that the
 * call did nothing, and that its claim must be released.
 */
export async function claimAndSendCall(
  { callId, plan, policy, readLimits, approval, shown, saver, onInput }: CallToClaim,
  context: RunContext,
): Promise<ToolReply | { type: "expired"; approval: Approval } | { type: "redefined"; approval: Approval }> {
  const { recorder, toolbox } = context;
  const { call, approvalId, verdictAt, expect, restoredAt } = plan;
  const msLeft = (): number => (approval?.expiresAt ?? Infinity) - Date.now();

  const released = listReleasedClaims(recorder.steps);
  if (released.length >= MAX_CLAIMS) {
    const text = released.some(({ lookedUp }) => lookedUp)
      ? `The change was not made: the call was claimed ${released.length} times, and was interrupted or late each time. An operator should look in the worker's log.`
      : `The call was not sent: it was claimed ${released.length} times, and could never leave within ${CLAIM_GOOD_FOR_MS / 1000} s. An operator should check how quickly Redis and the tool's server answer.`;
    return { type: "unsent", text };
  }
  if (released.length > 0 && context.stopping.aborted) throw new RetryLater(0, "this worker is stopping");

  const connection = await connectToServer(call.tool, approval, context);
  if ("fault" in connection) return { type: "unsent", text: connection.fault };
  try {
    if (approval && msLeft() <= 0) return { type: "expired", approval };
    if (approval && hasDefinitionChanged(approval.request, connection.tool)) return { type: "redefined", approval };
    const isSamePolicy = context.policy.current() === policy;
    const { idempotencyKey } = recorder;
    const claimGoodUntil = performance.now() + CLAIM_GOOD_FOR_MS;
    const latestRestore = await recorder.claim(
      {
        type: "claim",
        callId,
        idempotencyKey,
        approvalId,
        verdictAt,
        savesFirst: saver && true,
      },
      countStandingUse(plan, context),
    );
    // The gate must check the call again if the policy has changed, or if Redis was restored or failed over meanwhile.
    if (!isSamePolicy || latestRestore !== restoredAt) return { type: "late" };
    // A pause that began just after the claim can still stop the call. A later one reports it as under way.
    if (await loadPause(context.store).catch(() => true)) return { type: "late" };
    const notAfter = Math.min(claimGoodUntil, performance.now() + msLeft());
    // A call that changes something is never aborted: that would only make its outcome unknown.
    return await toolbox.call(call.tool, call.args, {
      idempotencyKey,
      expect,
      shown,
      readLimits,
      notAfter,
      connection,
      onInput,
      onQuestion: saver?.answer.bind(saver),
    });
  } catch (error) {
    if (error instanceof StandingUnavailable) return { type: "late" };
    throw error;
  } finally {
    connection.close();
  }
}

/** Each time that the open call has been claimed and released since it was proposed or last waited for people. */
function listReleasedClaims(steps: readonly Step[]): (Step & { type: "release" })[] {
  const start = steps.findLastIndex(({ type }) => type === "result" || type === "wait");
  return steps
    .slice(start + 1)
    .filter((step) => step.type === "release")
    .filter(({ paused }) => !paused);
}
