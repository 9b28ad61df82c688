import type { Outcome } from "../rules/runs/message.ts";
import type { CancelResult } from "../rules/runs/run.ts";
import { type Activity, hasEnded, isPaused, type Run } from "../rules/runs/run.ts";

const STATUS_LABELS: Record<Run["state"]["status"], string> = {
  queued: "Queued",
  running: "Working",
  waiting: "Waiting for approval",
  completed: "Done",
  denied: "Denied",
  expired: "Expired",
  cancelled: "Cancelled",
  failed: "Failed",
};

export const OUTCOME_LABELS: Record<Exclude<Outcome, "ok">, string> = {
  unknown_tool: "no such tool",
  invalid_json: "malformed",
  invalid_arguments: "malformed",
  tool_error: "failed",
  forbidden: "forbidden by the policy",
  already_turned_down: "already turned down",
  changes_requested: "changes requested",
  denied: "denied",
  expired: "expired",
  cancelled: "cancelled",
  skipped: "not run",
  unknown: "outcome unknown",
};

export function runStatusLabel({ state, cancelledBy }: Run): string {
  if (cancelledBy && !hasEnded(state)) return "Cancelling";
  if (isPaused(state)) return "Paused";
  return state.status === "waiting" && state.on === "answer" ? "Waiting for an answer" : STATUS_LABELS[state.status];
}

export function activityLine({ title, outcome, withheld }: Activity): string {
  if (!outcome) return `→ ${title}`;
  if (withheld) return `✗ ${title} (ran, result withheld)`;
  return outcome === "ok" ? `✓ ${title}` : `✗ ${title} (${OUTCOME_LABELS[outcome]})`;
}

/** What can come of asking to cancel a run, in words for the person who asked. */
export const CANCEL_MESSAGES: Record<CancelResult, string> = {
  cancelled: "Cancelled. A call that is already under way will finish, and nothing more will run.",
  unknown_run: "There is no such run. Check its id: status lists yours.",
  not_allowed: "Only the person who started a run, or an admin, can cancel it.",
  already_ended: "That run has already ended.",
};
