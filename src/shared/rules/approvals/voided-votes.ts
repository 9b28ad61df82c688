import { isSamePerson, type Person } from "../people/person.ts";
import type { Approval, VoidedVote } from "./approval.ts";
import { countedApprovals, isEligible } from "./count-votes.ts";

/**
 * `after`, with a note of each approving vote that counted `before` and no longer does, so that its voter can be told.
 * A vote keeps the first reason that is noted for it. It is the very same object if there is nothing to add.
 */
export function noteVoidedVotes(before: Approval, after: Approval, why: VoidedVote["why"]): Approval {
  if (after.verdict || before.votes.length === 0) return after;
  const { voided = [] } = after;
  const editor = why === "edited" ? before.edit?.by : undefined;
  const informed: Person[] = [...countedApprovals(after).map(({ by }) => by), ...(editor ? [editor] : [])];
  const added = countedApprovals(before)
    .filter(({ by }) => !informed.some((person) => isSamePerson(person, by)))
    .filter(({ by, at }) => !voided.some((noted) => noted.castAt === at && isSamePerson(noted.by, by)))
    .map(({ by, at }): VoidedVote => {
      const mayVoteAgain = why !== "left" && why !== "left_group" && isEligible(after, by, at);
      return { by, castAt: at, why, mayVoteAgain, editedBy: editor?.name };
    });
  return added.length > 0 ? { ...after, voided: [...voided, ...added] } : after;
}
