import { isoTime } from "../../shared/base/text/time.ts";
import type { AuditEntry, AuditEvent } from "../../shared/rules/audit/entry.ts";
import { undoableUntil } from "../../shared/rules/calls/saved-change.ts";
import { type Masking, maskArguments } from "../../shared/rules/redaction/run-masking.ts";
import { isResultWithheld } from "../../shared/rules/runs/made-calls.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import type { TracedStep } from "../../shared/rules/runs/step.ts";

/** The audit entries for a run's steps. What a tool returned is not audited: only what ran, and how that ended. */
export function auditSteps(
  run: Run,
  steps: readonly TracedStep[],
  { hidden, masker: mask }: Masking,
  earlier: readonly TracedStep[],
): AuditEntry[] {
  return steps.flatMap((step): AuditEntry[] => {
    const entry = (event: AuditEvent, detail: AuditEntry["detail"], approvalId?: string): AuditEntry[] => [
      { event, at: step.at, runId: run.id, approvalId, detail },
    ];
    switch (step.type) {
      case "ruling": {
        const { callId, call, changes, effect, rule } = step;
        const { tool, args, confidence } = call;
        return entry("call.judged", {
          call_id: callId,
          tool,
          args: maskArguments(hidden, args),
          confidence,
          effect,
          rule,
          changes,
        });
      }
      case "claim":
        return entry(
          "call.claimed",
          {
            call_id: step.callId,
            idempotency_key: step.idempotencyKey,
            since_verdict_ms: step.verdictAt && step.at - step.verdictAt,
          },
          step.approvalId,
        );
      case "session_opened":
        return (step.replayed ?? []).flatMap((tool) => entry("call.replayed", { tool }));
      case "release":
        if (step.lookedUp) return entry("call.looked_up", { call_id: step.callId, outcome: "not_made" });
        return entry(step.paused ? "call.paused" : "call.released", {
          call_id: step.callId,
          why: step.drift && "target_changed",
        });
      case "stale":
        return entry("call.stale", { why: step.why }, step.approvalId);
      case "lost":
        return entry("call.lost", { call_id: step.callId, reason: mask.text(step.reason) }, step.approvalId);
      case "result": {
        const { callId, outcome, approvalId, changes, lookedUp } = step;
        const until = undoableUntil(changes);
        const made = { changes: changes?.map(({ id }) => id), undo_until: until && isoTime(until) };
        const found = { call_id: callId, outcome: outcome === "ok" ? "made" : "partly_made" };
        // An error from before the call was sent has the same outcome.
        const ran = (outcome !== "ok" && step.fromTool) || undefined;
        const withheld = isResultWithheld(step, [...earlier, ...steps]) || undefined;
        const ended = { call_id: callId, tool: mask.text(step.tool), outcome, ran, withheld, ...made };
        return [
          ...(lookedUp ? entry("call.looked_up", found, approvalId) : []),
          ...entry("call.ended", ended, approvalId),
        ];
      }
      case "end":
        return entry("run.ended", {
          status: step.status,
          task: run.task,
          took_ms: step.at - run.createdAt,
          input_tokens: run.usage.inputTokens,
          output_tokens: run.usage.outputTokens,
        });
      default:
        return [];
    }
  });
}
