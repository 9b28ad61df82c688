import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import { splitToolName } from "../common/tool-names.ts";
import type { McpServerConfig } from "../config/server-config.ts";

/** What a run's trace says of its session on one server. */
export interface SessionHistory {
  /** The session that the calls were last made in. A run that an earlier release began has calls, and no session. */
  opened?: Step & { type: "session_opened" };
  /** Those that succeeded and may have changed the session's state, oldest first. */
  calls: GatedCall[];
  /** The same, for the latest session that was lost. */
  lost: GatedCall[];
  /** The open calls were planned before that loss, so they may rely on what was lost. */
  isPlanOutdated: boolean;
}

export function readSessionHistory(steps: readonly Step[], { name, replay }: McpServerConfig): SessionHistory {
  let history: SessionHistory = { calls: [], lost: [], isPlanOutdated: false };
  let ordered: GatedCall | undefined;
  for (const step of steps) {
    if (step.type === "plan") history.isPlanOutdated = false;
    if (step.type === "order") ordered = step.order.call;
    if (step.type === "session_opened" && step.server === name) history.opened = step;
    if (step.type === "session_lost" && step.server === name)
      history = { calls: [], lost: history.calls, isPlanOutdated: true };
    if (ordered && (step.type === "result" || step.type === "held")) {
      const { outcome } = step.type === "held" ? step.result : step;
      const { server, tool } = splitToolName(ordered.tool);
      if (outcome === "ok" && server === name && (replay?.includes(tool) ?? true)) history.calls.push(ordered);
      ordered = undefined;
    }
  }
  return history;
}

/**
 * Whether a new session can be brought to the same state. Calls are repeated only if `replay` lists them or they only
 * read.
 */
export function canReplay({ calls }: SessionHistory, { replay }: McpServerConfig): boolean {
  return replay !== undefined || calls.every(({ free }) => free);
}
