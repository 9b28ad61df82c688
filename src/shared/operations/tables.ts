import { sha256 } from "../base/wire/canonical.ts";
import type { Approval } from "../rules/approvals/approval.ts";
import { listApprovers } from "../rules/approvals/count-votes.ts";
import { listPrincipals, type Person, type Principal } from "../rules/people/person.ts";
import type { Run } from "../rules/runs/run.ts";
import type { TracedStep } from "../rules/runs/step.ts";
import { storedApproval, storedStep } from "../rules/runs/stored-calls.ts";
import type { Journal, Table } from "../store/table.ts";

// Where approvals and runs are stored: their tables, and the indexes over them.

export const APPROVALS: Table<Approval> = { name: "approval", form: storedApproval };

/** Approvals with no verdict, by creation time. */
export const PENDING_APPROVALS = "pending";
/** The latest approvals with a verdict, by its time. */
export const DECIDED_APPROVALS = "decided";

/** The pending approvals that name a principal, so that a person's inbox costs the same however many others wait. */
export function approverIndex(principal: Principal): string {
  return `${PENDING_APPROVALS}:${sha256(principal).slice(0, 16)}`;
}

/** The indexes that hold all that can wait for the person. */
export function inboxIndexes(person: Person): string[] {
  return listPrincipals(person).map(approverIndex);
}

/** Every index that the approval belongs in until it has a verdict. */
export function pendingIndexes(approval: Approval): string[] {
  return approval.verdict ? [] : [PENDING_APPROVALS, ...listApprovers(approval, approval.tickedAt).map(approverIndex)];
}

export const RUNS: Table<Run> = { name: "run" };

/** The index of everyone's latest runs. */
export const ALL_RUNS = "runs";

/** The index of a person's latest runs. */
export function personRunsIndex(person: Person): string {
  return `runs:${person.id}`;
}

/** The index of a person's runs that are queued or running. */
export function busyRunsIndex(person: Person): string {
  return `busy:${person.id}`;
}

/** The index of the runs of one call that an API key has asked for, until they end. */
export function openCallsIndex(keyId: string): string {
  return `calls:${keyId}`;
}

/** The index of the runs that a worker has. */
export const RUNNING_RUNS = "running";

/** The index of the runs, and the approvals of API callers, whose call waits for the end of a pause. */
export const PAUSED_CALLS = "paused";

/** Every step of a run, with true values. */
export const TRACES: Journal<TracedStep> = { journal: "trace", form: storedStep };

/** What people have asked of the bot, and it has yet to carry out. */
export const STORED_REQUESTS: Table<unknown> = { name: "request" };
