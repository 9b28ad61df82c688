import type { Approval, VoidedVote } from "../rules/approvals/approval.ts";
import { countedApprovals } from "../rules/approvals/count-votes.ts";
import { isSamePerson } from "../rules/people/person.ts";

/** What follows "because". */
export function explainVoidedVote({ why, editedBy }: VoidedVote, whose: "your" | "their"): string {
  const they = whose === "your" ? "you" : "they";
  return {
    edited: `${editedBy ?? "someone"} edited the call`,
    restored: "Holdpoint's records were restored from an earlier copy",
    factor_removed: `an admin removed ${whose} second factor`,
    policy_changed: "the policy has changed",
    left: `${they} have left the workspace`,
    left_group: `${they} are no longer among the approvers`,
  }[why];
}

/** A sentence for each voter who has not voted again. An edit and a restore void every vote, and have their own notice. */
export function listVoidedVoteNotices(approval: Approval): string[] {
  const { verdict, voided = [] } = approval;
  return voided
    .filter(({ why }) => !verdict && why !== "edited" && why !== "restored")
    .filter(({ by }) => !countedApprovals(approval).some((vote) => isSamePerson(vote.by, by)))
    .slice(-3)
    .map((each) => `${each.by.name}'s approval no longer counts, because ${explainVoidedVote(each, "their")}.`);
}
