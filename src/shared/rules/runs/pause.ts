import type { Person } from "../people/person.ts";
import type { Step } from "./step.ts";

/** While there is one, no call that changes something starts. */
export interface Pause {
  by: Person;
  at: number;
}

/** Whether the open call has had to wait for the end of a pause, since it was proposed or last put to people. */
export function waitedForResume(trace: readonly Step[]): boolean {
  const start = trace.findLastIndex(({ type }) => type === "result" || type === "wait");
  return trace.slice(start + 1).some((step) => step.type === "release" && step.paused);
}

/** What whoever pauses is told. */
export interface PauseReport {
  pause: Pause;
  /** False if Holdpoint was paused already. */
  isNew: boolean;
  /** The calls that were claimed before the pause, and have no result yet. */
  underWay: { runId: string; title: string }[];
  /** The host of each bot or worker whose version knows nothing of pausing. Undefined if Redis does not say. */
  olderProcesses: string[] | undefined;
}

/** `outdated`: it was asked for before the present pause began. */
export type ResumeResult = { status: "resumed"; waiting: number } | { status: "not_paused" | "outdated" };
