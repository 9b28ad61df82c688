import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { CallOutcome, ExecutionPlan, Step } from "../../../shared/rules/runs/step.ts";
import type { ToolReply } from "../../mcp/common/toolbox.ts";
import type { RunContext } from "../state/context.ts";
import { redactToolReply } from "./redaction.ts";
import { resultStep } from "./results.ts";

/** The steps that record what came of sending a call. */
export function toolReplySteps(
  reply: ToolReply,
  proposed: ProposedCall,
  plan: ExecutionPlan,
  context: RunContext,
  made: Pick<CallOutcome, "changes" | "lookedUp"> = {},
): Step[] {
  const { call, approvalId, reviewResult, note } = plan;
  const callId = proposed.id;
  switch (reply.type) {
    case "late":
      return [{ type: "release", callId }];
    case "drift":
      if (!approvalId || plan.standing) return [{ type: "release", callId, drift: true }];
      return [{ type: "stale", approvalId, why: "target_changed" }];
    case "unknown":
    case "unsent":
      if (reply.type === "unknown" && !call.free) return [{ type: "lost", callId, reason: reply.text, approvalId }];
      if (call.free) context.cancelled.throwIfAborted();
      return [resultStep(proposed, { outcome: "tool_error", content: reply.text, note, approvalId })];
    case "ok":
    case "error": {
      const outcome = reply.type === "ok" ? "ok" : "tool_error";
      const { steps: hidden, content } = redactToolReply(context, reply.withStructured ?? reply.text);
      const result = { outcome, content, note, approvalId, fromTool: true, ...made } as const;
      return [...hidden, reviewResult ? { type: "held", result } : resultStep(proposed, result)];
    }
  }
}
