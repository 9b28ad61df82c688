import type { Approval } from "../rules/approvals/approval.ts";
import { undoableUntil } from "../rules/calls/saved-change.ts";
import { hasEnded, type Run } from "../rules/runs/run.ts";
import { formatCallNumbers } from "./batch-status.ts";

/** Where the undo of a call that ran, or of a run's calls, stands. `except` names a batch's calls that would stay. */
export type UndoStatus =
  { type: "offered" | "too_late"; until: number; except?: string } | { type: "undone"; runId: string };

export function approvalUndoStatus({ aftermath, undone, calls = [] }: Approval, now: number): UndoStatus | undefined {
  if (undone) return { type: "undone", runId: undone.runId };
  const until = aftermath?.type === "done" ? undoableUntil(aftermath.changes) : undefined;
  if (until === undefined) return undefined;
  const staying = calls.flatMap((call, at) =>
    call.aftermath?.type === "done" && undoableUntil(call.aftermath.changes) === undefined ? { number: at + 1 } : [],
  );
  return { ...offer(until, now), ...(staying.length > 0 && { except: formatCallNumbers(staying) }) };
}

/** The end of the sentence "Can be undone until …", without its full stop. */
export function describeExceptions({ except }: { except?: string }): string {
  return except ? `, except ${except}` : "";
}

/** A run that is still going may yet change more, so it offers nothing. */
export function runUndoStatus({ undo, state }: Run, now: number): UndoStatus | undefined {
  if (!undo || !hasEnded(state)) return undefined;
  return undo.by && undo.undone >= undo.changes ? { type: "undone", runId: undo.by } : offer(undo.until, now);
}

function offer(until: number, now: number): UndoStatus {
  return { type: until > now ? "offered" : "too_late", until };
}

export function describeUndoUnderWay({ id, requester }: Run): string {
  return `${requester.name} has already asked to undo that. The undo is ${id}.`;
}
