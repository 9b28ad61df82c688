import { isAmong, isSamePerson, isSlackbot, type Person, type Principal, principalKind } from "../people/person.ts";
import type { Approval, FactorType, Vote } from "./approval.ts";
import { CALLERS_GATE } from "./requested-rules.ts";

type Gate = Approval["gates"][number];
type VotingState = Pick<Approval, "gates" | "votes" | "requester" | "createdAt">;

/** Who the gate names at that time: its approvers, and once it has escalated, those too. */
function gateApprovers(gate: Gate, { createdAt }: VotingState, at: number): Principal[] {
  const escalated = gate.escalate && at >= createdAt + gate.escalate.afterMs ? gate.escalate.to : [];
  return [...gate.approvers, ...escalated];
}

/** Everyone named by any gate at that time, once each. */
export function listApprovers(approval: VotingState, at: number): Principal[] {
  return [...new Set(approval.gates.flatMap((gate) => gateApprovers(gate, approval, at)))];
}

/** Every name that a person may have to be checked against. */
export function listAllPrincipals(approval: VotingState): Principal[] {
  return [...new Set([...listApprovers(approval, Infinity), ...approval.gates.flatMap(({ among }) => among ?? [])])];
}

function mayVoteOnGate(gate: Gate, approval: VotingState, person: Person, at: number): boolean {
  if (!isAmong(person, gateApprovers(gate, approval, at)) || (gate.among && !isAmong(person, gate.among))) return false;
  return gate.allowSelfApproval || !isSamePerson(person, approval.requester);
}

/** The second factor that an approving vote needs. */
export function requiredFactor({ gates }: Pick<VotingState, "gates">): FactorType | undefined {
  return (["passkey", "totp"] as const).find((wanted) => gates.some(({ factor }) => factor === wanted));
}

/** A passkey is the stronger of the two, and does for either. */
export function satisfiesFactor(
  { factor }: { factor?: { type: FactorType } },
  wanted: FactorType | undefined,
): boolean {
  return !wanted || factor?.type === wanted || factor?.type === "passkey";
}

export function isEligible(approval: VotingState, person: Person, at: number): boolean {
  return approval.gates.some((gate) => mayVoteOnGate(gate, approval, person, at));
}

/**
 * The approving votes that count, one a person. One that the policy has since come to reject, for who cast it or for
 * want of a second factor, does not, and its voter may vote again.
 */
export function countedApprovals(approval: VotingState): Vote[] {
  const votes = approval.votes.filter(
    (vote) =>
      vote.choice.type === "approve" &&
      satisfiesFactor(vote, requiredFactor(approval)) &&
      isEligible(approval, vote.by, vote.at),
  );
  return votes.filter((vote, at) => votes.findIndex(({ by }) => isSamePerson(by, vote.by)) === at);
}

/** Nobody knows who set a reminder or started a workflow, so any one voter may be the requester whose vote must not count. */
function requiredApprovals(gate: Gate, { requester }: VotingState): number {
  return gate.minApprovals + (!gate.allowSelfApproval && (isSlackbot(requester) || requester.isBot) ? 1 : 0);
}

function missingForGate(gate: Gate, approval: VotingState): number {
  return (
    requiredApprovals(gate, approval) -
    countedApprovals(approval).filter(({ by, at }) => mayVoteOnGate(gate, approval, by, at)).length
  );
}

/** How many more approvals the furthest gate needs. */
export function countMissingApprovals(approval: VotingState): number {
  return Math.max(0, ...approval.gates.map((gate) => missingForGate(gate, approval)));
}

/** How many more approvals are needed from one set of approvers. */
export interface MissingApprovals {
  needed: number;
  approvers: Principal[];
}

/** One for each different set of approvers that has yet to give enough. With `people`, they are given by their ids. */
export function listMissingApprovals(approval: VotingState, at: number, people?: Person[]): MissingApprovals[] {
  const found = new Map<string, MissingApprovals>();
  for (const gate of approval.gates) {
    const eligible = people?.filter((person) => mayVoteOnGate(gate, approval, person, at)).map(({ id }) => id);
    const approvers = [...new Set(eligible ?? gateApprovers(gate, approval, at))];
    const key = approvers.toSorted().join();
    const needed = missingForGate(gate, approval);
    if (needed > (found.get(key)?.needed ?? 0)) found.set(key, { needed, approvers });
  }
  return [...found.values()];
}

export function hasQuorum(approval: VotingState): boolean {
  return approval.gates.length > 0 && countMissingApprovals(approval) === 0;
}

/**
 * Why no votes could ever approve, if that is so. `people` is everyone whom the gates name, where a directory can tell.
 * Without it, each id or email is taken for a different person, and a user group for as many as it takes.
 */
export function whyUnreachable(approval: VotingState, people?: Person[]): string | undefined {
  for (const gate of approval.gates) {
    const rule = { default: "The policy", [CALLERS_GATE]: "The request" }[gate.rule] ?? `The policy's ${gate.rule}`;
    const named = [...new Set(gateApprovers(gate, approval, Infinity))];
    if (!people && named.some((name) => principalKind(name) === "user_group")) continue;
    // Only a directory can tell whether two different names are one person.
    const lenient = people ? gate : { ...gate, among: undefined };
    const candidates = people ?? named.map((name) => ({ id: name, name, email: name }));
    const eligible = candidates.filter((person) => mayVoteOnGate(lenient, approval, person, Infinity)).length;
    const quorum = requiredApprovals(gate, approval);
    if (eligible >= quorum) continue;
    const needs = quorum === 1 ? "an approval" : `${quorum} approvals`;
    const has = eligible === 0 ? "nobody" : eligible === 1 ? "only 1 person" : `only ${eligible} people`;
    const self = gate.allowSelfApproval ? "" : " other than the requester";
    return `${rule} needs ${needs}, and ${has}${self} can give one. Ask an admin to name more approvers.`;
  }
  return undefined;
}
