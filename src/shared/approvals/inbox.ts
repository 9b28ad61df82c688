import { isSamePerson, type Person } from "../people/person.ts";
import type { Policy } from "../policy/policy.ts";
import type { Store } from "../store/store.ts";
import { APPROVALS, type Approval, PENDING } from "./approval.ts";
import { underPolicy } from "./gates.ts";
import { approvalsIn, isEligible } from "./quorum.ts";

/** Whether the approval waits for this person: they may decide it, and have not had their say. */
export function waitsFor(approval: Approval, person: Person, now: number): boolean {
  if (approval.verdict || now >= approval.expiresAt) return false;
  return isEligible(approval, person, now) && !approvalsIn(approval).some(({ by }) => isSamePerson(by, person));
}

/** Up to `limit` approvals that wait for the person, newest first. */
export async function inbox(store: Store, policy: Policy, person: Person, limit: number): Promise<Approval[]> {
  const found: Approval[] = [];
  for await (const stored of store.newest(APPROVALS, PENDING)) {
    const approval = underPolicy(stored, policy);
    if (waitsFor(approval, person, Date.now()) && found.push(approval) >= limit) break;
  }
  return found;
}
