import { isAmong, isSamePerson, type Person } from "../people/person.ts";
import { judgeCall } from "../policy/judge-call.ts";
import type { Policy } from "../policy/policy.ts";
import type { Gate } from "../policy/ruling.ts";
import type { Approval, GatedCall, StandingGrant } from "./approval.ts";
import { hasQuorum, isEligible } from "./count-votes.ts";
import { findStandingLimits, isWithinBounds, isWithinLimits } from "./standing-bounds.ts";

export type RevokeResult = "revoked" | "unknown" | "already_ended";

export type StandingEnd = "revoked" | "approver_lost_right" | "factor_removed" | "policy_changed";

/**
 * Approval, given in advance, of one requester's calls within `bounds`. `votes` are those that agreed to it, and `call`
 * is the call that they approved with it.
 */
export interface StandingApproval extends Pick<Approval, "requester" | "gates" | "votes" | "createdAt" | "onSlack"> {
  id: string;
  bounds: StandingGrant;
  /** The bounds' tables and folders, masked as on the card. */
  shownScope: Pick<StandingGrant, "tables" | "folders">;
  call: GatedCall;
  /** From `describeConditions`, for the rules that held that call. */
  conditions: string[];
  /** The approval whose verdict granted it, and the SHA-256 of that receipt's payload. */
  approvalId: string;
  receiptDigest: string;
  grantedAt: number;
  expiresAt: number;
  used: number;
  /** How often workers have asked for the approvers to be looked up in Slack, and the latest request that was met. */
  lookUps: { asked: number; answered: number; at: number };
  ended?: { why: StandingEnd; at: number; by?: Person };
}

/** A restore of Redis ends it, as the count of its uses may have gone back. */
export function isInForce(standing: StandingApproval, now: number, restoredAt: number): boolean {
  const { ended, expiresAt, grantedAt, used, bounds } = standing;
  return !ended && now < expiresAt && used < bounds.uses && grantedAt > restoredAt;
}

/** What the rules behind these gates match. A rule's name would not do, as its number changes when another is added. */
export function describeConditions({ rules }: Policy, gates: Gate[]): string[] {
  return gates.map(({ rule: name }) => {
    const rule = rules.find(({ gate }) => gate.rule === name);
    return JSON.stringify([rule?.tools, rule?.targets, rule?.when?.text]);
  });
}

/** Why the approval could not be given under this policy. */
export function whyStandingEnds(standing: StandingApproval, policy: Policy): StandingEnd | undefined {
  return whyNotAllowed(standing, policy, standing.call);
}

/** Whether it approves this call, which was judged on its own effect. */
export function coversCall(standing: StandingApproval, policy: Policy, call: GatedCall): boolean {
  return isWithinBounds(standing.bounds, call) && !whyNotAllowed(standing, policy, call);
}

function whyNotAllowed(standing: StandingApproval, policy: Policy, call: GatedCall): StandingEnd | undefined {
  const { effect, gates } = judgeCall(policy, call);
  const limits = effect === "gate" ? findStandingLimits(gates) : undefined;
  if (!limits || !isWithinLimits(standing.bounds, limits)) return "policy_changed";
  if (!describeConditions(policy, gates).every((each) => standing.conditions.includes(each))) return "policy_changed";
  if (!standing.votes.every(({ by, at }) => isEligible({ ...standing, gates }, by, at))) return "approver_lost_right";
  return hasQuorum({ ...standing, gates }) ? undefined : "policy_changed";
}

/** Who sees it may also revoke it: its requester, the approvers of its calls, and the admins. */
export function mayManageStanding(standing: StandingApproval, person: Person, { admins }: Policy): boolean {
  return (
    isAmong(person, admins) ||
    isSamePerson(person, standing.requester) ||
    isEligible(standing, person, standing.grantedAt)
  );
}
