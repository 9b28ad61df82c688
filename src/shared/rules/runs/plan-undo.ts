import { HoldpointError } from "../../base/errors.ts";
import { formatTime } from "../../base/text/time.ts";
import { sha256 } from "../../base/wire/canonical.ts";
import { type Approval, type GatedCall, getPreview, type UndoneCall } from "../approvals/approval.ts";
import { describeCall } from "../calls/describe-call.ts";
import { describeEffect } from "../calls/describe-effect.ts";
import { type Effect, emptyEffect } from "../calls/effect.ts";
import { undoableUntil } from "../calls/saved-change.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import { maskArguments } from "../redaction/run-masking.ts";
import type { MadeCall } from "./made-calls.ts";
import { hasEnded, type Run } from "./run.ts";
import type { UndoPlan } from "./undo-plan.ts";

/** A call that someone wants undone, with those of its changes that have not been. */
export interface UndoCandidate extends MadeCall {
  approval?: Approval;
  /** The run that has undone all of it. */
  undoneBy?: string;
}

export class CannotUndo extends HoldpointError {
  override readonly name = "CannotUndo";
}

const MAX_NAMED_CALLS = 5;

/** What an undo of these calls of `run` reverses. Throws an error that says why, if that is nothing. */
export function planUndo(run: Run, candidates: UndoCandidate[], hidden: RedactionState, now: number): UndoPlan {
  const open = candidates.filter(({ undoneBy }) => !undoneBy).toReversed();
  const leftOut = open.flatMap((candidate) => {
    const why = whyNotUndoable(candidate, now);
    return why ? `${nameCall(candidate, candidates, hidden)} cannot be undone: ${why}.` : [];
  });
  const calls = open.filter((each) => !whyNotUndoable(each, now)).map((each) => toUndoneCall(run, each));
  if (calls.length > 0) return { calls, leftOut: shorten(leftOut, (more) => `Nor can ${more} more calls.`) };

  const undoneBy = candidates.findLast((candidate) => candidate.undoneBy)?.undoneBy;
  const sentences = [...(undoneBy ? [`That was already undone, in ${undoneBy}.`] : []), ...leftOut];
  throw new CannotUndo(
    shorten(sentences, (more) => `Nor can ${more} more calls.`).join(" ") ||
      `There is nothing to undo: ${hasEnded(run.state) ? "nothing was changed" : "nothing has been changed yet"}.`,
  );
}

/** The task of an undo run, which its card shows. */
export function describeUndoTask(run: Run, { calls }: UndoPlan, hidden: RedactionState): string {
  const titles = calls.map(({ call }) => titleOf(call, hidden));
  return `Undo ${titles.length === 1 ? "a call" : `${titles.length} calls`} of ${run.id}: ${shorten(titles, (more) => `and ${more} more`).join("; ")}`;
}

/** Its title. Where others share that, also its number on its card or else among the changes, and the rows that it changes. */
function nameCall(candidate: UndoCandidate, all: UndoCandidate[], hidden: RedactionState): string {
  const { call, approval } = candidate;
  const title = titleOf(call, hidden);
  const isAlike = (other: UndoCandidate): boolean =>
    other !== candidate && other.call.tool === call.tool && titleOf(other.call, hidden) === title;
  if (!all.some(isAlike)) return `“${title}”`;
  const place = approval?.batch
    ? `call ${approval.batch.position + 1}`
    : `change ${all.indexOf(candidate) + 1} of ${all.length}`;
  const { rows = [], unmeasured } = findEffect(candidate) ?? {};
  const does = rows.length > 0 && !unmeasured ? describeEffect({ ...emptyEffect(), rows }) : "";
  return `“${title}” (${place}${does && `, which ${does.charAt(0).toLowerCase()}${does.slice(1)}`})`;
}

function findEffect({ approval, shown }: UndoCandidate): Effect | undefined {
  return approval ? getPreview(approval)?.effect : shown;
}

function whyNotUndoable(candidate: UndoCandidate, now: number): string | undefined {
  const { call, changes } = candidate;
  const until = undoableUntil(changes);
  if (until)
    return until > now ? undefined : `the time for that ended at ${formatTime(until)}, and its old data was dropped`;
  if (call.tool.includes("__")) return "only Holdpoint's own tools can be reversed";
  return findEffect(candidate)?.irreversible ?? "its old data was not kept";
}

function toUndoneCall(run: Run, { call, changes, approval }: UndoCandidate): UndoneCall {
  return {
    call,
    gates: approval?.gates ?? [],
    runId: run.id,
    approvalId: approval?.id,
    receiptDigest: approval?.receipt && sha256(approval.receipt.payload),
    changes,
  };
}

function titleOf({ tool, args }: GatedCall, hidden: RedactionState): string {
  return describeCall(tool, maskArguments(hidden, args));
}

function shorten(items: string[], rest: (more: number) => string): string[] {
  if (items.length <= MAX_NAMED_CALLS + 1) return items;
  return [...items.slice(0, MAX_NAMED_CALLS), rest(items.length - MAX_NAMED_CALLS)];
}
