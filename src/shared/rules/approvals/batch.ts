import { distinctGates } from "../policy/policy.ts";
import type { Approval, Verdict, Vote } from "./approval.ts";
import { countedApprovals } from "./count-votes.ts";

/*
 * A batch is stored as one approval for each call. The first also holds what belongs to their card: the votes, the timer
 * and the place in inboxes. In memory the card is an approval too, with `calls`, so it follows the same state machine.
 * Its verdict is then handed down to each call.
 */

export const MAX_BATCH_CALLS = 200;

/**
 * A card's revision is never that of its first call. So a click on that call alone, as a release without batches draws
 * it, cannot decide the others.
 */
const REVISIONS_PER_CALL = 1_000_000;

/** The id under which the approval's card is drawn. */
export function getCardId({ id, batch }: Approval): string {
  return batch?.id ?? id;
}

/** The ids of the other calls on this approval's card. None once people have acted on the first call alone. */
export function listOtherCallIds({ batch, verdict, votes, edit, request }: Approval): string[] {
  const isAlone = verdict || votes.length > 0 || edit || ("call" in request && request.call.editedBy);
  return batch?.others && (batch.verdict || !isAlone) ? batch.others : [];
}

export function toCard(first: Approval, others: Approval[]): Approval {
  const { revision, restoredAt, batch } = first;
  const calls = [
    { ...first, gates: batch?.firstGates ?? first.gates },
    ...others.map((call) => (call.verdict ? call : { ...call, revision, restoredAt })),
  ];
  const card = { ...first, calls, revision: revision + calls.length * REVISIONS_PER_CALL, votes: batch?.votes ?? [] };
  if (!batch?.verdict) return card;
  const approved = calls.filter(({ verdict }) => verdict?.type === "approved");
  const changes = approved.flatMap(({ aftermath, undone }) =>
    aftermath?.type === "done" && !undone ? (aftermath.changes ?? []).filter(({ undo }) => undo) : [],
  );
  return {
    ...card,
    gates: mergeGates(calls),
    verdict: batch.verdict,
    aftermath: approved.every(({ aftermath }) => aftermath) ? { type: "done", changes } : undefined,
    undone: changes.length === 0 ? approved.findLast(({ undone }) => undone)?.undone : undefined,
    paused: approved.some(({ paused, aftermath }) => paused && !aftermath) || undefined,
  };
}

/** The record of the card's first call, as it is stored. */
export function toFirstCall({ calls = [], ...card }: Approval): Approval {
  const batch = card.batch && { ...card.batch, firstGates: calls[0]?.gates, votes: card.votes, verdict: card.verdict };
  if (card.verdict && calls[0]) return { ...calls[0], batch, objections: undefined, deferred: undefined };
  return { ...card, batch, revision: card.revision - calls.length * REVISIONS_PER_CALL, votes: [] };
}

/** A card must satisfy the rules of all its calls. */
export function mergeGates(calls: Pick<Approval, "gates">[]): Approval["gates"] {
  return distinctGates(calls.flatMap(({ gates }) => gates));
}

/** Whether the same people decide on both, in the same way and in the same place. */
export function haveSameApprovers(a: Approval["gates"], b: Approval["gates"]): boolean {
  const describe = (gates: Approval["gates"]): string => {
    const each = gates.map(({ approvers, minApprovals, allowSelfApproval, factor, channel, escalate }) =>
      JSON.stringify([approvers.toSorted(), minApprovals, allowSelfApproval, factor, channel, escalate]),
    );
    return [...new Set(each)].sort().join();
  };
  return describe(a) === describe(b);
}

/** Whether a vote leaves out the call at that position. */
export function leavesOut({ choice }: Pick<Vote, "choice">, position: number): boolean {
  return choice.type === "approve" && choice.chosen !== undefined && !choice.chosen.includes(position);
}

/** The calls of a card, each with the votes and the verdict that are its own. One voter is enough to leave a call out. */
export function handDownVerdict(card: Approval, verdict: Verdict): Approval[] {
  const { calls = [], votes, expiresAt, restoredAt, tickedAt } = card;
  const revision = card.revision - calls.length * REVISIONS_PER_CALL;
  const counted = verdict.type === "approved" ? countedApprovals(card) : [];
  return calls.map((call, position) => {
    if (call.verdict) return call;
    const against = counted.find((vote) => leavesOut(vote, position));
    return {
      ...call,
      ...{ revision, expiresAt, restoredAt, tickedAt },
      votes: votes.map((vote) => toOwnVote(vote, position, revision)),
      verdict: against ? { type: "denied", by: against.by, notChosen: true, at: verdict.at } : verdict,
    };
  });
}

function toOwnVote(vote: Vote, position: number, revision: number): Vote {
  const { choice, factor } = vote;
  if (choice.type !== "approve") return vote;
  if (leavesOut(vote, position)) return { ...vote, choice: { type: "deny" }, factor: undefined };
  return {
    ...vote,
    choice: { type: "approve" },
    factor: factor?.type === "passkey" ? { ...factor, revision } : factor,
  };
}
