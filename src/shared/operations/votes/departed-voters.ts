import type { Approval, Vote } from "../../rules/approvals/approval.ts";
import {
  countedApprovals,
  countMissingApprovals,
  isEligible,
  listAllPrincipals,
} from "../../rules/approvals/count-votes.ts";
import { noteVoidedVotes } from "../../rules/approvals/voided-votes.ts";
import { approvalAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { PeopleDirectory } from "../../rules/people/directory.ts";
import { isSamePerson, type Person, principalKind } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import { loadCard } from "../approvals/load-card.ts";
import { recordEvent } from "../approvals/record-event.ts";

type Departure = "left" | "left_group";

/**
 * For just before `voter` approves. If that could be the last vote needed, this takes off the votes of people who have
 * since left the workspace, or the user group that made them approvers. `approval` is under the policy as it is now.
 */
export async function dropDepartedVoters(
  store: Store,
  people: PeopleDirectory,
  approval: Approval,
  voter: Person,
): Promise<void> {
  if (approval.verdict || countMissingApprovals(approval) > 1 || !isEligible(approval, voter, Date.now())) return;
  const earlier = countedApprovals(approval).filter(
    ({ by }) => principalKind(by.id) === "slack_id" && !isSamePerson(by, voter),
  );
  const departures = await Promise.all(earlier.map((vote) => findDeparture(people, approval, vote)));
  for (const [at, { by }] of earlier.entries()) {
    const why = departures[at];
    if (why) await dropVotesOf(store, approval.id, by, why);
  }
}

async function findDeparture(
  people: PeopleDirectory,
  approval: Approval,
  { by, at }: Vote,
): Promise<Departure | undefined> {
  if (await people.hasLeft(by.id)) return "left";
  if (isEligible(approval, { ...by, groups: [] }, at)) return undefined;
  const isApprover = async (fresh: boolean): Promise<boolean> => {
    const found = await people.find(by.id, listAllPrincipals(approval), fresh);
    return found !== undefined && isEligible(approval, found.person, at);
  };
  // The groups were read for the present voter a moment ago. Slack is asked again only before a vote is taken away.
  return (await isApprover(false)) || (await isApprover(true)) ? undefined : "left_group";
}

function dropVotesOf(store: Store, approvalId: string, person: Person, why: Departure): Promise<void> {
  const isOthers = ({ by }: Pick<Vote, "by">): boolean => !isSamePerson(by, person);
  return store.transact(async (tx) => {
    const stored = await loadCard(tx, approvalId);
    if (!stored || stored.verdict || stored.votes.every(isOthers)) return;
    const rest = { ...stored, votes: stored.votes.filter(isOthers), deferred: stored.deferred?.filter(isOthers) };
    tx.audit(approvalAuditEntry(stored, "approval.vote_voided", { for: person.email ?? person.id, reason: why }));
    recordEvent(tx, stored, { type: "tick" }, noteVoidedVotes(stored, rest, why));
  });
}
