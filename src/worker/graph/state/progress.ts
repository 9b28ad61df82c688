import type { ReaskReason } from "../../../shared/rules/approvals/approval.ts";
import type { Outcome, ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { CallOutcome, ExecutionPlan, Step } from "../../../shared/rules/runs/step.ts";

/** The state of the first call that has no result yet. */
type CallStage =
  | { at: "proposed" }
  | { at: "waiting"; approvalId: string }
  | { at: "approved"; approvalId: string }
  | { at: "stale"; approvalId: string; why: ReaskReason["why"] }
  | { at: "ordered"; order: ExecutionPlan }
  | { at: "lost"; order: ExecutionPlan; reason: string }
  | { at: "held"; order: ExecutionPlan; result: CallOutcome };

/** The graph's state. It is a fold over the run's steps, and stays the same size however long the run gets. */
export interface RunProgress {
  /** The number of steps that have been applied. */
  length: number;
  turns: number;
  /** The latest plan's calls that have no result yet. */
  calls: ProposedCall[];
  stage: CallStage;
  /** The ids of this turn's calls that failed, until the error handler has seen them. */
  failed: string[];
  /** Reflections since a call last succeeded. */
  retriesInARow: number;
  turnedDown: string[];
  /** The run has one call, and ends with it. */
  noPlanner?: true;
  ended: boolean;
}

const FAILURES: readonly Outcome[] = [
  "unknown_tool",
  "invalid_json",
  "invalid_arguments",
  "tool_error",
  "forbidden",
  "already_turned_down",
];

export function initialProgress(): RunProgress {
  return {
    length: 0,
    turns: 0,
    calls: [],
    stage: { at: "proposed" },
    failed: [],
    retriesInARow: 0,
    turnedDown: [],
    ended: false,
  };
}

export function applyStep(before: RunProgress, step: Step): RunProgress {
  const progress = { ...before, length: before.length + 1 };
  switch (step.type) {
    case "task":
      return step.noPlanner ? { ...progress, noPlanner: true } : progress;
    case "plan":
      return { ...progress, turns: progress.turns + 1, calls: step.calls };
    case "verdict":
      return {
        ...progress,
        stage: nextStage(progress.stage, step),
        turnedDown: [...progress.turnedDown, ...(step.turnedDown ?? [])],
      };
    case "result":
      return {
        ...progress,
        calls: progress.calls.slice(1),
        stage: { at: "proposed" },
        failed: FAILURES.includes(step.outcome) ? [...progress.failed, step.callId] : progress.failed,
        retriesInARow: step.outcome === "ok" ? 0 : progress.retriesInARow,
      };
    case "reflection":
      return { ...progress, failed: [], retriesInARow: progress.retriesInARow + 1 };
    case "end":
      return { ...progress, ended: true };
    default:
      return { ...progress, stage: nextStage(progress.stage, step) };
  }
}

function nextStage(stage: CallStage, step: Step): CallStage {
  if (step.type === "wait") return { at: "waiting", approvalId: step.approvalId };
  if (step.type === "verdict" && step.verdict === "approved") return { at: "approved", approvalId: step.approvalId };
  if (step.type === "stale") return { at: "stale", approvalId: step.approvalId, why: step.why };
  if (step.type === "order") return { at: "ordered", order: step.order };
  if (stage.at !== "ordered") return stage;
  const { order } = stage;
  if (step.type === "lost") return { at: "lost", order, reason: step.reason };
  if (step.type === "held") return { at: "held", order, result: step.result };
  if (step.type === "release")
    return order.approvalId && !order.standing ? { at: "approved", approvalId: order.approvalId } : { at: "proposed" };
  return stage;
}

export function currentCall({ calls }: RunProgress): ProposedCall {
  const [call] = calls;
  if (!call) throw new Error("The graph reached a call's node with no open call.");
  return call;
}
