import type { Approval, ExecutionOutcome, Verdict } from "../rules/approvals/approval.ts";
import { countedApprovals } from "../rules/approvals/count-votes.ts";
import type { Person } from "../rules/people/person.ts";
import { describeBatchOutcome } from "./batch-status.ts";
import { CALL_WAITS } from "./pause.ts";
import { describeStanding } from "./standing.ts";

/** How an approval ended, in parts that each channel sets in its own way. The text is not masked yet. */
export interface VerdictSummary {
  heading: string;
  /** Followed by "by" and the people, if there are any. */
  verb: string;
  by: Person[];
  at: number;
  /** The note, the answer, or the reason. */
  words?: string;
  /** What became of an approved call. */
  sequel?: string;
}

export function summariseVerdict(approval: Approval, verdict: Verdict): VerdictSummary {
  const { kind } = approval.request;
  const plain = (verb: string, by: Person[] = [], words?: string): VerdictSummary => ({
    heading: kind === "unknown_outcome" ? "Outcome unknown" : verb,
    verb,
    by,
    at: verdict.at,
    words,
  });
  switch (verdict.type) {
    case "approved": {
      if (verdict.byRule && !verdict.under) return plain("Approved", [], "The policy allows it without a vote.");
      const verb = kind === "unknown_outcome" ? "Approved to run again" : "Approved";
      const approvers = countedApprovals(approval).map(({ by }) => by);
      if (approval.calls) {
        const sequel = describeBatchOutcome(approval.calls) + (approval.paused ? ` ${CALL_WAITS}` : "");
        return { ...plain(verb, approvers), sequel };
      }
      const sequel = approval.aftermath ? describeOutcome(approval.aftermath) : approval.paused && CALL_WAITS;
      return { ...plain(verb, approvers, describeStanding(approval)), sequel };
    }
    case "denied":
      if (verdict.notChosen) return plain("Not chosen", [verdict.by]);
      return plain(kind === "question" ? "Declined" : kind === "unknown_outcome" ? "Stopped" : "Denied", [verdict.by]);
    case "changes_requested":
      return plain("Changes requested", [verdict.by], verdict.note);
    case "answered":
      return plain("Answered", [verdict.by], verdict.answer.join("\n"));
    case "happened":
      return plain("Confirmed as done", [verdict.by]);
    case "expired":
      return plain(
        "Expired",
        [],
        kind === "question" ? "Nobody answered in time." : "Nobody decided in time, which counts as a denial.",
      );
    case "cancelled":
      return plain("Cancelled", verdict.by ? [verdict.by] : []);
    case "unreachable":
      return plain("Cannot be approved", [], verdict.reason);
    case "forbidden":
      return plain("Denied", [], verdict.reason);
  }
}

function describeOutcome(aftermath: ExecutionOutcome): string {
  switch (aftermath.type) {
    case "done":
      return "Done.";
    case "failed":
      return `It ran and failed: ${aftermath.reason}`;
    case "not_run":
      return `Not run. ${aftermath.reason}`;
    case "asked_again":
      if (aftermath.why === "factor_removed")
        return "Not run: a second factor that confirmed it was removed. A new approval was asked for.";
      if (aftermath.why === "definition_changed")
        return "Not run: the tool's definition changed while it waited. A new approval was asked for.";
      if (aftermath.why === "paused")
        return "Not run: its deadline passed while Holdpoint was paused. A new approval was asked for.";
      if (aftermath.why === "restored")
        return "Holdpoint's records were restored from an earlier copy, so this approval no longer counts, and may already have been used.";
      return `Not run: ${aftermath.why === "target_changed" ? "its target" : "the policy"} changed while it waited. A new approval was asked for.`;
    case "unknown":
      return "It was sent, and its outcome is unknown. The approvers were asked what to do.";
  }
}
