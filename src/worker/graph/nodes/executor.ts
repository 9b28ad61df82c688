import type { Step } from "../../../shared/runs/step.ts";
import { LEASE_MS } from "../../../shared/store/lease.ts";
import type { CallOptions } from "../../mcp/toolbox.ts";
import type { RunContext } from "../context.ts";
import { resultOf } from "../endings.ts";
import { hide } from "../hide.ts";
import { currentCall, type Progress } from "../progress.ts";

/** Shorter than the lease that a claim renews, so no other worker can have taken over when the call is sent. */
const CLAIM_GOOD_FOR_MS = LEASE_MS - 1000;

/** Claims the ordered call, sends it once, and says what came of it. */
export async function executor(progress: Progress, context: RunContext): Promise<Step[]> {
  const { recorder, toolbox, cancelled } = context;
  if (progress.stage.at !== "ordered") throw new Error(`A call that is ${progress.stage.at} cannot be executed.`);
  const proposed = currentCall(progress);
  const { call, approvalId, verdictAt, expect, reviewResult, restoredAt, note } = progress.stage.order;
  const callId = proposed.id;

  // A call that changes something is never aborted: that would only make its outcome unknown.
  let options: CallOptions = { signal: cancelled };
  if (call.free) await recorder.takeLease();
  else {
    const idempotencyKey = `${recorder.run.id}-${recorder.steps.filter(({ type }) => type === "result").length + 1}`;
    options = { idempotencyKey, expect, notAfter: performance.now() + CLAIM_GOOD_FOR_MS };
    const latestRestore = await recorder.claim({ type: "claim", callId, idempotencyKey, approvalId, verdictAt });
    // The claim may have gone to a Redis that took over after the gate had looked. If that cannot be told, it is given up.
    if (latestRestore !== restoredAt) return [{ type: "release", callId }];
  }
  const reply = await toolbox.call(call.tool, call.args, options);

  switch (reply.type) {
    case "late":
      return [{ type: "release", callId }];
    case "drift":
      if (!approvalId) throw new Error("A tool reported drift on a call that was bound to nothing.");
      return [{ type: "stale", approvalId, why: "target_changed" }];
    case "unknown":
    case "unsent":
      if (reply.type === "unknown" && !call.free) return [{ type: "lost", callId, reason: reply.text, approvalId }];
      if (call.free) cancelled.throwIfAborted();
      return [resultOf(proposed, { outcome: "tool_error", content: reply.text, note, approvalId })];
    case "ok":
    case "error": {
      const outcome = reply.type === "ok" ? "ok" : "tool_error";
      const result = { outcome, content: reply.text, note, approvalId, fromTool: true } as const;
      return [...hide(context, [], reply.text), reviewResult ? { type: "held", result } : resultOf(proposed, result)];
    }
  }
}
