import type { JsonObject } from "../../base/json.ts";
import type { ApprovalRequest, GatedCall, ReaskReason, Verdict } from "../approvals/approval.ts";
import type { Effect } from "../calls/effect.ts";
import type { Preview } from "../calls/preview.ts";
import type { SavedChange } from "../calls/saved-change.ts";
import type { Gate, Ruling } from "../policy/ruling.ts";
import { mergeRedactions, type RedactionState } from "../redaction/redaction-state.ts";
import type { Outcome, ProposedCall, Reasoning, Usage } from "./message.ts";
import type { EndStatus } from "./run.ts";
import type { TaskContext } from "./task-context.ts";
import type { UndoPlan } from "./undo-plan.ts";

type JudgedCall = Pick<GatedCall, "tool" | "args" | "confidence">;

/** Exactly what the executor is to do. Only the gate issues one. */
export interface ExecutionPlan {
  call: GatedCall;
  /** The approval that allowed it, unless a rule did. */
  approvalId?: string;
  /** The standing approval that allows it. The approval `approvalId` is then opened with the claim, from these. */
  standing?: { id: string; gates: Gate[]; preview?: Preview };
  /** When that approval was given. */
  verdictAt?: number;
  /** The digest that a bundled tool's target must still have. */
  expect?: string;
  /** The effect that has that digest, if a rule allowed the call. An approval holds its own. */
  shown?: Effect;
  reviewResult: boolean;
  /** The latest restore of Redis that the gate knew of. A later one voids the order. */
  restoredAt: number;
  /** For the planner, with the result. */
  note?: string;
}

/** What came of a call. `approvalId` is the approval under which it was to run. */
export interface CallOutcome {
  outcome: Outcome;
  content: string;
  note?: string;
  approvalId?: string;
  /** The tool itself said this. */
  fromTool?: boolean;
  /** What a bundled tool committed. */
  changes?: SavedChange[];
  /** The tool's reply was lost, and this was found out afterwards. */
  lookedUp?: true;
}

/** A call that went to people with others. `rule` is the one that held it. */
export interface BatchedCall {
  callId: string;
  approvalId: string;
  rule: string;
}

/** One thing that happened in a run. The steps between a plan and a result are about the first call with no result. */
export type Step =
  /** With `noPlanner`, the plan that follows has the run's one call, which an API key may have given a `reason` for. */
  | {
      type: "task";
      text: string;
      context?: TaskContext;
      hidden?: RedactionState;
      noPlanner?: true;
      undo?: UndoPlan;
      reason?: string;
    }
  | ({ type: "hide" } & RedactionState)
  | { type: "plan"; planner: string; content: string; calls: ProposedCall[]; usage: Usage; reasoning?: Reasoning }
  /** `changes` has the counts of the call's effect, for the audit trail. */
  | ({ type: "ruling"; callId: string; call: JudgedCall; changes?: JsonObject } & Pick<Ruling, "effect" | "rule">)
  /** `batch` lists the calls that share the card, this one first. Each gets its verdict step in its turn. */
  | { type: "wait"; approvalId: string; kind: ApprovalRequest["kind"]; batch?: BatchedCall[] }
  /** `turnedDown` holds the fingerprints of calls that may not be put again. */
  | { type: "verdict"; approvalId: string; verdict: Verdict["type"]; turnedDown?: string[] }
  /** The approval no longer fits the target or the policy. Nothing ran. */
  | { type: "stale"; approvalId: string; why: ReaskReason["why"] }
  | { type: "order"; order: ExecutionPlan }
  /**
   * Durable before the call is sent. As the last step of a trace, it means that the outcome is not known yet.
   * With `savesFirst`, the tool commits nothing that the worker has not first stored as a pending commit.
   */
  | {
      type: "claim";
      callId: string;
      idempotencyKey: string;
      approvalId?: string;
      verdictAt?: number;
      savesFirst?: true;
    }
  /**
   * The claim was given up before anything was sent, or with `drift`, the tool found its target changed and did nothing.
   * `paused`: none was made, since Holdpoint was paused. `lookedUp`: its reply was lost, and it had done nothing.
   */
  | { type: "release"; callId: string; drift?: true; paused?: true; lookedUp?: true }
  /** The call's server put this question to the requester. It is recorded when the claim is settled. */
  | { type: "asked"; approvalId: string }
  /** `changes` are those that the tool may have committed. */
  | { type: "lost"; callId: string; reason: string; approvalId?: string; changes?: SavedChange[] }
  /** A result that a person must see before the planner does. */
  | { type: "held"; result: CallOutcome }
  | ({ type: "result"; callId: string; tool: string } & CallOutcome)
  /** The run's calls to that MCP server now go to this session. With a `protocolVersion`, `id` is an HTTP session's. */
  | { type: "session_opened"; server: string; id: string; protocolVersion?: string; replayed?: string[] }
  /** The session has ended, and the state that the run's calls left in it cannot be made again. */
  | { type: "session_lost"; server: string }
  | { type: "reflection"; prompt: string }
  | { type: "end"; status: EndStatus; answer: string };

export type TracedStep = Step & { at: number };

/** What the run reverses, if it is an undo. */
export function readUndoPlan([first]: readonly Step[]): UndoPlan | undefined {
  return first?.type === "task" ? first.undo : undefined;
}

/** The latest plan's calls that were put on a card together. */
export function listBatchedCalls(steps: readonly Step[]): BatchedCall[] {
  const ofPlan = steps.slice(steps.findLastIndex(({ type }) => type === "plan") + 1);
  return ofPlan.flatMap((step) => (step.type === "wait" && step.batch) || []);
}

export function readTaskContext([first]: readonly Step[]): TaskContext {
  return (first?.type === "task" && first.context) || {};
}

export function collectRedactions(steps: readonly Step[]): RedactionState {
  return mergeRedactions(
    steps.flatMap((step) => (step.type === "hide" ? step : (step.type === "task" && step.hidden) || [])),
  );
}

/** The effect on which a call was let through without people being asked. */
export function getOrderedEffect({ shown, standing }: ExecutionPlan): Effect | undefined {
  return shown ?? standing?.preview?.effect;
}
