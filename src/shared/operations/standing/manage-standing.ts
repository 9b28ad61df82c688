import {
  isInForce,
  mayManageStanding,
  type RevokeResult,
  type StandingApproval,
  whyStandingEnds,
} from "../../rules/approvals/standing.ts";
import { localOwner, type Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import { restsOnVoidVotes } from "../factors/void-votes.ts";
import { latestRestore } from "../restores/mark-restored.ts";
import { ALL_STANDING, endStanding, STANDING_APPROVALS } from "./records.ts";

type StandingManager = { person: Person; isOperator?: boolean };

/** Whoever has a terminal on the machine manages every standing approval, as they do every API key. */
export const OPERATOR: StandingManager = { person: localOwner, isOperator: true };

/** Those in an index that have yet to expire, the last to expire first. */
export async function loadUnexpired(store: Store, index: string): Promise<StandingApproval[]> {
  const found: StandingApproval[] = [];
  for await (const standing of store.newest(STANDING_APPROVALS, index)) {
    if (standing.expiresAt <= Date.now()) break;
    found.push(standing);
  }
  return found;
}

/** The standing approvals in force that the person may see, newest first. */
export async function listStanding(store: Store, policy: Policy, who: StandingManager): Promise<StandingApproval[]> {
  const [all, restoredAt] = await Promise.all([loadUnexpired(store, ALL_STANDING), latestRestore(store)]);
  const candidates = all.filter((each) => mayManage(each, policy, who) && isInForce(each, Date.now(), restoredAt));
  const holds = await Promise.all(candidates.map((each) => endUnlessItHolds(store, policy, each)));
  return candidates.filter((_, at) => holds[at]).sort((a, b) => b.grantedAt - a.grantedAt);
}

/** No call is claimed under it once this has returned. One that the person may not see is `unknown`. */
export function revokeStanding(store: Store, policy: Policy, id: string, who: StandingManager): Promise<RevokeResult> {
  return store.transact(async (tx) => {
    const standing = await tx.get(STANDING_APPROVALS, id);
    if (!standing || !mayManage(standing, policy, who)) return "unknown";
    if (standing.ended || standing.expiresAt <= Date.now()) return "already_ended";
    endStanding(tx, standing, "revoked", who.person);
    return "revoked";
  });
}

/** Ends those that could not be given under this policy. They stay ended if it is loosened again. */
export async function endStandingUnder(store: Store, policy: Policy): Promise<void> {
  for (const standing of await loadUnexpired(store, ALL_STANDING)) await endUnlessItHolds(store, policy, standing);
}

/** Whether it could still be given, by this policy and with the second factors that its approvers still have. */
export async function endUnlessItHolds(store: Store, policy: Policy, standing: StandingApproval): Promise<boolean> {
  const why = whyStandingEnds(standing, policy) ?? ((await restsOnVoidVotes(store, standing)) && "factor_removed");
  if (!why) return true;
  await store.transact(async (tx) => {
    const latest = await tx.get(STANDING_APPROVALS, standing.id);
    if (latest && !latest.ended) endStanding(tx, latest, why);
  });
  return false;
}

function mayManage(standing: StandingApproval, policy: Policy, { person, isOperator }: StandingManager): boolean {
  return isOperator || mayManageStanding(standing, person, policy);
}
