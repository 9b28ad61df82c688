import { sha256 } from "../../base/wire/canonical.ts";
import type { Policy } from "../../policy/policy.ts";
import { APPROVALS, type Approval } from "../../rules/approvals/approval.ts";
import { countedApprovals, hasQuorum, isEligible, listApprovers } from "../../rules/approvals/count-votes.ts";
import { applyPolicy } from "../../rules/approvals/gates.ts";
import { isAmong, isSamePerson, listPrincipals, type Person, type Principal } from "../../rules/people/person.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";

/** Approvals with no verdict, by creation time. */
export const PENDING_APPROVALS = "pending";
/** The latest approvals with a verdict, by its time. */
export const DECIDED_APPROVALS = "decided";

/** The pending approvals that name a principal, so that a person's inbox costs the same however many others wait. */
function approverIndex(principal: Principal): string {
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

/** The ids of all pending approvals, a page at a time. */
export async function* scanPendingIds(store: Store): AsyncGenerator<string[]> {
  for await (const page of store.redis.zscanStream(keys.index(PENDING_APPROVALS), { count: 50 })) {
    yield (page as string[]).filter((_, at) => at % 2 === 0);
  }
}

/** Whether the approval waits for this person: they may decide it, and have not had their say. */
export function isWaitingFor(approval: Approval, person: Person, now: number): boolean {
  if (approval.verdict || now >= approval.expiresAt) return false;
  if (!isEligible(approval, person, now)) return false;
  // Where the policy has come to ask for no more votes than there are, one of the voters has to confirm.
  return hasQuorum(approval) || !countedApprovals(approval).some(({ by }) => isSamePerson(by, person));
}

/** People see what they asked for, may decide or have decided. Admins see all. */
export function maySeeApproval(approval: Approval, person: Person, { admins }: Policy): boolean {
  if (isAmong(person, admins)) return true;
  // A request for a key names its requester by an email that a stranger typed.
  if (approval.request.kind !== "key_request" && isSamePerson(person, approval.requester)) return true;
  return (
    isEligible(approval, person, approval.verdict?.at ?? Date.now()) ||
    approval.votes.some(({ by }) => isSamePerson(by, person))
  );
}

/** Up to `limit` approvals that wait for the person, newest first. */
export async function listInbox(store: Store, policy: Policy, person: Person, limit: number): Promise<Approval[]> {
  const newestNaming = async (principal: Principal): Promise<Approval[]> => {
    const found: Approval[] = [];
    for await (const stored of store.newest(APPROVALS, approverIndex(principal), limit)) {
      const approval = applyPolicy(stored, policy);
      if (isWaitingFor(approval, person, Date.now()) && found.push(approval) >= limit) break;
    }
    return found;
  };
  const all = (await Promise.all(listPrincipals(person).map(newestNaming))).flat();
  return [...new Map(all.map((each) => [each.id, each])).values()]
    .sort((a, b) => b.createdAt - a.createdAt)
    .slice(0, limit);
}
