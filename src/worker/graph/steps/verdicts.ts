import { type Approval, getGatedCall, type Verdict } from "../../../shared/rules/approvals/approval.ts";
import { createApprovalMasker } from "../../../shared/rules/approvals/mask.ts";
import { describeCall } from "../../../shared/rules/calls/describe-call.ts";
import type { Outcome, ProposedCall } from "../../../shared/rules/runs/message.ts";
import { waitedForResume } from "../../../shared/rules/runs/pause.ts";
import type { EndStatus } from "../../../shared/rules/runs/run.ts";
import type { CallOutcome, Step } from "../../../shared/rules/runs/step.ts";
import { fingerprintCall } from "../../recorder/fingerprint.ts";
import { buildApproverNote } from "./approver-note.ts";
import { closeOpenCalls, endStep, escapeMarkdown } from "./results.ts";

/** The steps that follow from a verdict: the run goes on, plans again, or ends. */
export function verdictSteps(
  approval: Approval,
  verdict: Verdict,
  calls: ProposedCall[],
  trace: readonly Step[],
): Step[] {
  const { id: approvalId, request } = approval;
  const turnedDown = listTurnedDown(approval, verdict);
  const decided: Step = {
    type: "verdict",
    approvalId,
    verdict: verdict.type,
    ...(turnedDown.length > 0 && { turnedDown }),
  };
  const carryOn = (result: CallOutcome): Step[] => [decided, ...closeOpenCalls(calls.slice(0, 1), result)];
  const stop = (status: EndStatus & Outcome, why: string): Step[] => {
    const outcome = request.kind === "unknown_outcome" ? "unknown" : status;
    const content = `${why} ${describeConsequence(approval)}`;
    return [decided, ...closeOpenCalls(calls, { outcome, content }), endStep(status, escapeMarkdown(content))];
  };

  switch (verdict.type) {
    case "approved":
      return request.kind === "result_review" ? carryOn(releaseHeldResult(trace, approval)) : [decided];
    case "answered":
      return carryOn({ outcome: "ok", content: verdict.answer.join("\n") });
    case "happened": {
      const content = `The tool's reply was lost, and ${verdict.by.name} confirmed that the call took effect.`;
      const changes = trace.findLast((step) => step.type === "lost")?.changes;
      return carryOn({ outcome: "ok", content, note: buildApproverNote(approval), changes });
    }
    case "changes_requested": {
      const note = `${verdict.by.name} asked for these changes. ${describeConsequence(approval)}`;
      return [decided, ...closeOpenCalls(calls, { outcome: "changes_requested", content: verdict.note, note })];
    }
    case "denied": {
      if (verdict.notChosen) {
        const content = `${verdict.by.name} did not choose this call, so it was not run. Do not propose it again.`;
        return carryOn({ outcome: "denied", content, note: buildApproverNote(approval) });
      }
      const did =
        { question: "declined to answer", unknown_outcome: "stopped the run" }[request.kind as string] ?? "denied it";
      const { by, comment = "" } = verdict;
      const fullStop = /[.!?…。]$/.test(comment) ? "" : ".";
      return stop("denied", `${by.name} ${did}${comment && `: “${comment}”`}${fullStop}`);
    }
    case "expired":
      return stop(
        "expired",
        request.kind === "question" ? "Nobody answered in time." : "Nobody decided in time, which counts as a denial.",
      );
    case "cancelled":
      return stop("cancelled", `${verdict.by?.name ?? "Holdpoint"} cancelled the run.`);
    case "unreachable":
    case "forbidden":
      return stop("denied", verdict.reason);
  }
}

/**
 * Ends a run whose approved call could not be started before the approval's deadline. If a pause held it up, people are
 * asked again: the deadline is signed, so it cannot be put off.
 */
export function missedDeadlineSteps(approval: Approval, calls: ProposedCall[], trace: readonly Step[]): Step[] {
  if (waitedForResume(trace)) return [{ type: "stale", approvalId: approval.id, why: "paused" }];
  const why = "It was approved, but no worker could start it before the approval's deadline.";
  const content = `${why} ${describeConsequence(approval)}`;
  const result: CallOutcome = { outcome: "expired", content: why, approvalId: approval.id };
  return [...closeOpenCalls(calls, result), endStep("expired", escapeMarkdown(content))];
}

/** Ends a run whose call the policy came to forbid while it was under way, and whose result nobody has seen. */
export function withheldResultSteps(reason: string, calls: ProposedCall[]): Step[] {
  const content = `${reason} It had already run, and its result was withheld.`;
  return [...closeOpenCalls(calls, { outcome: "denied", content }), endStep("denied", escapeMarkdown(content))];
}

/** The calls that the planner may not propose again: what people refused, and what they edited into something else. */
function listTurnedDown(approval: Approval, verdict: Verdict): string[] {
  const call = getGatedCall(approval);
  // A note on a batch may be about any one of its calls, so the others must be free to come again.
  const isRefused =
    verdict.type === "changes_requested" ? !approval.batch?.verdict : verdict.type === "denied" && verdict.notChosen;
  if (!call || (!isRefused && call.earlierArgs.length === 0)) return [];
  const [latest, ...earlier] = [call.args, ...call.earlierArgs].map((args) => fingerprintCall(call.tool, args));
  return isRefused && latest ? [latest, ...earlier] : earlier.filter((fingerprint) => fingerprint !== latest);
}

function describeConsequence(approval: Approval): string {
  const { request, batch } = approval;
  if (batch?.verdict && batch.verdict.type !== "approved") return `None of the ${batch.size} calls was run.`;
  if (!("call" in request)) return "I stopped there.";
  const title = describeCall(request.call.tool, createApprovalMasker(approval).json(request.call.args));
  switch (request.kind) {
    case "confirmation":
    case "external":
      return `This was not run: ${title}.`;
    case "result_review":
      return `This ran, but its result was withheld: ${title}.`;
    case "unknown_outcome":
      return `It is not known whether this took effect: ${title}.`;
  }
}

function releaseHeldResult(trace: readonly Step[], review: Approval): CallOutcome {
  const held = trace.findLast((step) => step.type === "held");
  if (!held) throw new Error(`${review.id} reviews a result that is not in the trace.`);
  const note = [held.result.note, buildApproverNote(review)].filter(Boolean).join("\n");
  return { ...held.result, note: note || undefined };
}
