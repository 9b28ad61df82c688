import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { ExecutionPlan, Step } from "../../../shared/rules/runs/step.ts";
import { CLAIM_LEASE_MS } from "../../../shared/store/redis/lease.ts";
import { RetryLater } from "../../../shared/store/redis/retry-later.ts";
import type { ToolReply } from "../../mcp/common/toolbox.ts";
import type { ToolConnection } from "../../mcp/transports/transport.ts";
import type { RunContext } from "../state/context.ts";
import { currentCall, type RunProgress } from "../state/progress.ts";
import { redactToolReply } from "../steps/redaction.ts";
import { resultStep } from "../steps/results.ts";
import { missedDeadlineSteps } from "../steps/verdicts.ts";

/** Shorter than the lease that a claim takes, so no other worker can have taken over when the call is sent. */
const CLAIM_GOOD_FOR_MS = CLAIM_LEASE_MS - 1000;
const MAX_CLAIMS = 5;
/** How long a worker that is stopping still waits for a connection. */
const STOPPING_GRACE_MS = 2000;

/** Connects, claims the ordered call, sends it once, and says what came of it. */
export async function executor(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { recorder, toolbox, cancelled } = context;
  if (progress.stage.at !== "ordered") throw new Error(`A call that is ${progress.stage.at} cannot be executed.`);
  const proposed = currentCall(progress);
  const { order } = progress.stage;
  const { tool, args, free } = order.call;
  const policy = context.policy.current();
  const { readLimits } = judgeCall(policy, order.call);
  const approval = order.approvalId ? await recorder.loadApproval(order.approvalId) : undefined;
  const msLeft = (): number => (approval?.expiresAt ?? Infinity) - Date.now();
  if (approval && msLeft() <= 0) return missedDeadlineSteps(approval, progress.calls);
  if (free) {
    await recorder.takeLease();
    const options = { signal: cancelled, readLimits, notAfter: approval && performance.now() + msLeft() };
    return stepsAfter(await toolbox.call(tool, args, options), proposed, order, context);
  }

  const released = releasesOfOpenCall(recorder.steps);
  if (released >= MAX_CLAIMS) {
    const text = `The call was not sent: it was claimed ${released} times, and could never leave within ${CLAIM_GOOD_FOR_MS / 1000} s. An operator should check how quickly Redis and the tool's server answer.`;
    return stepsAfter({ type: "unsent", text }, proposed, order, context);
  }
  if (released > 0 && context.stopping.aborted) throw new RetryLater(0, "this worker is stopping");

  const connection = await connect(tool, context);
  if ("fault" in connection) return stepsAfter({ type: "unsent", text: connection.fault }, proposed, order, context);
  try {
    if (approval && msLeft() <= 0) return missedDeadlineSteps(approval, progress.calls);
    const { approvalId, verdictAt, expect, restoredAt } = order;
    const callId = proposed.id;
    const isSamePolicy = context.policy.current() === policy;
    const idempotencyKey = `${recorder.run.id}-${recorder.steps.filter(({ type }) => type === "result").length + 1}`;
    const claimGoodUntil = performance.now() + CLAIM_GOOD_FOR_MS;
    const latestRestore = await recorder.claim({ type: "claim", callId, idempotencyKey, approvalId, verdictAt });
    // The gate must look again if the policy has changed since, or if the claim may have gone to a Redis that took over.
    if (!isSamePolicy || latestRestore !== restoredAt) return [{ type: "release", callId }];
    const notAfter = Math.min(claimGoodUntil, performance.now() + msLeft());
    // A call that changes something is never aborted: that would only make its outcome unknown.
    const reply = await toolbox.call(tool, args, { idempotencyKey, expect, readLimits, notAfter, connection });
    return stepsAfter(reply, proposed, order, context);
  } finally {
    connection.close();
  }
}

function releasesOfOpenCall(steps: readonly Step[]): number {
  const start = steps.findLastIndex(({ type }) => type === "result" || type === "wait");
  return steps.slice(start + 1).filter(({ type }) => type === "release").length;
}

/** Nothing is claimed yet, so a cancellation or a shutdown can end the wait. */
async function connect(tool: string, context: RunContext): Promise<ToolConnection | { fault: string }> {
  const { toolbox, cancelled, stopping } = context;
  const giveUp = new AbortController();
  const watch = setInterval(() => stopping.aborted && giveUp.abort(), STOPPING_GRACE_MS);
  const connection = await toolbox.connect(tool, AbortSignal.any([cancelled, giveUp.signal]));
  clearInterval(watch);
  if (!("fault" in connection)) return connection;
  cancelled.throwIfAborted();
  if (stopping.aborted) throw new RetryLater(0, "this worker is stopping");
  return connection;
}

function stepsAfter(reply: ToolReply, proposed: ProposedCall, order: ExecutionPlan, context: RunContext): Step[] {
  const { call, approvalId, reviewResult, note } = order;
  const callId = proposed.id;
  switch (reply.type) {
    case "late":
      return [{ type: "release", callId }];
    case "drift":
      if (!approvalId) throw new Error("A tool reported drift on a call that was bound to nothing.");
      return [{ type: "stale", approvalId, why: "target_changed" }];
    case "unknown":
    case "unsent":
      if (reply.type === "unknown" && !call.free) return [{ type: "lost", callId, reason: reply.text, approvalId }];
      if (call.free) context.cancelled.throwIfAborted();
      return [resultStep(proposed, { outcome: "tool_error", content: reply.text, note, approvalId })];
    case "ok":
    case "error": {
      const outcome = reply.type === "ok" ? "ok" : "tool_error";
      const { steps: hidden, content } = redactToolReply(context, reply.text);
      const result = { outcome, content, note, approvalId, fromTool: true } as const;
      return [...hidden, reviewResult ? { type: "held", result } : resultStep(proposed, result)];
    }
  }
}
