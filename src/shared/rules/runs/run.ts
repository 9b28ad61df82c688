import { isAmong, isSamePerson, type Person, type Principal } from "../people/person.ts";
import type { Outcome, Usage } from "./message.ts";

export type EndStatus = "completed" | "denied" | "expired" | "cancelled" | "failed";

export type RunState =
  /** `paused`: its next call, which `approvalId` may have approved, waits for the end of a pause. It has no job. */
  | { status: "queued"; paused?: true; approvalId?: string }
  | { status: "running" }
  /** `interruptId` is LangGraph's name for the place where the graph stopped. */
  | { status: "waiting"; approvalId: string; on: "approval" | "answer" }
  | { status: EndStatus; answer: string; at: number };

export type RunOrigin =
  | { via: "terminal" | "web" }
  /** `call` is set if the key asked for one call and gave no task. `fingerprint` tells a retry from another request. */
  | { via: "api"; keyId: string; call?: { keyName: string; fingerprint: string } }
  /** `threadTs` is set when the task came as a message. A slash command has no thread, and has a `responseUrl`. */
  | { via: "slack"; channel: string; threadTs?: string; responseUrl?: string };

/** One call, as a line of progress. It has no outcome while it is under way. */
export interface Activity {
  callId: string;
  title: string;
  outcome?: Outcome;
  /** It ran, and people did not let the planner have its result. */
  withheld?: true;
}

/** Where a run stands. Its text is masked, fit to be shown; the true values are in its trace. */
export interface Run {
  id: string;
  task: string;
  requester: Person;
  origin: RunOrigin;
  /** The run before it in the same thread. */
  parentId?: string;
  createdAt: number;
  state: RunState;
  /** Set at once. The worker ends the run at its next safe point. */
  cancelledBy?: Person;
  /** The run that corrects its task, if that is why it was cancelled. */
  replacedBy?: string;
  /** The runs that began in its conversation while it was going. */
  followedBy?: string[];
  /** Those of them that take its place, if they come to ask for a change or to make one. */
  correctedBy?: string[];
  /** What could not be read of its thread or its files. */
  notices?: string[];
  /** The ids of requests to cancel it whose senders Slack has yet to confirm. No call is claimed meanwhile. */
  objections?: string[];
  /** The latest few calls, out of `callCount`. */
  activity: Activity[];
  callCount: number;
  retryCount: number;
  planner?: string;
  usage: Usage;
  traceLength: number;
  /** How many of its changes kept undo data, until when the latest did, how many were undone, and by which run last. */
  undo?: { changes: number; until: number; undone: number; by?: string };
}

export function hasEnded(state: RunState): state is RunState & { status: EndStatus } {
  return "answer" in state;
}

export function isPaused(state: RunState): state is RunState & { status: "queued"; paused: true } {
  return state.status === "queued" && state.paused === true;
}

/** Of a run that is still going: it has no card yet, and no call under way. */
export function isPlanning({ state, activity }: Run): boolean {
  return state.status !== "waiting" && activity.every(({ outcome }) => outcome);
}

export function mayManageRun(run: Run, person: Person, admins: Principal[]): boolean {
  return isSamePerson(person, run.requester) || isAmong(person, admins);
}

export type CancelResult = "cancelled" | "unknown_run" | "not_allowed" | "already_ended";
