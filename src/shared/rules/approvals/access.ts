import { isAmong, isSamePerson, type Person } from "../people/person.ts";
import type { Policy } from "../policy/policy.ts";
import type { Approval } from "./approval.ts";
import { countedApprovals, hasQuorum, isEligible } from "./count-votes.ts";

/** Whether the approval waits for this person: they may decide it, and have not had their say. */
export function isWaitingFor(approval: Approval, person: Person, now: number): boolean {
  if (approval.verdict || now >= approval.expiresAt) return false;
  if (!isEligible(approval, person, now)) return false;
  // Where the policy has come to ask for no more votes than there are, one of the voters has to confirm.
  return hasQuorum(approval) || !countedApprovals(approval).some(({ by }) => isSamePerson(by, person));
}

/** People see what they asked for, may decide or have decided. Admins see all. */
export function maySeeApproval(approval: Approval, person: Person, { admins }: Policy, now: number): boolean {
  if (isAmong(person, admins)) return true;
  // A request for a key names its requester by an email that a stranger typed.
  if (approval.request.kind !== "key_request" && isSamePerson(person, approval.requester)) return true;
  return (
    isEligible(approval, person, approval.verdict?.at ?? now) ||
    approval.votes.some(({ by }) => isSamePerson(by, person))
  );
}
