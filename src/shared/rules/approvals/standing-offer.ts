import { newId } from "../../base/ids.ts";
import { formatDuration, parseDuration } from "../../base/text/duration.ts";
import { formatNumber } from "../../base/text/wording.ts";
import type { StandingLimits } from "../policy/ruling.ts";
import type { Approval, StandingGrant, Vote } from "./approval.ts";
import { countedApprovals, hasQuorum } from "./count-votes.ts";
import {
  findStandingLimits,
  measureEffect,
  narrowestLimits,
  narrowestTerms,
  type StandingScope,
  type StandingTerms,
  scopeOfEffect,
} from "./standing-bounds.ts";

/** What the approvers of a call may allow along with it. */
export interface StandingOffer {
  scope: StandingScope;
  limits: StandingLimits;
  /** What a form starts with: the rule's limits and the call's size, or what earlier approvers have agreed to. */
  suggested: StandingTerms;
}

export function findStandingOffer(approval: Approval): StandingOffer | undefined {
  const { request, gates } = approval;
  if (request.kind !== "confirmation" || approval.calls) return undefined;
  const { tool, effect } = request.call;
  const [limits, size] = [findStandingLimits(gates), measureEffect(effect)];
  if (!limits || !effect || size === undefined) return undefined;
  const agreed = listAgreeingVotes(approval).flatMap((vote) => termsOfVote(vote) ?? []);
  const suggested = agreed.length > 0 ? narrowestTerms(agreed) : { ...limits, size: Math.max(1, size) };
  return {
    scope: scopeOfEffect(tool, effect),
    limits,
    suggested: { ...suggested, ...narrowestLimits([suggested, limits]) },
  };
}

export function termsOfVote({ choice }: Pick<Vote, "choice">): StandingTerms | undefined {
  return choice.type === "approve" ? choice.standing : undefined;
}

/** The votes that count, and that allow similar calls too. */
export function listAgreeingVotes(approval: Approval): Vote[] {
  return countedApprovals(approval).filter(termsOfVote);
}

/** What is granted if those votes make a quorum by themselves: no more than any of them, or the policy, allows. */
export function findAgreedGrant(approval: Approval): StandingGrant | undefined {
  const offer = hasQuorum({ ...approval, votes: listAgreeingVotes(approval) }) && findStandingOffer(approval);
  return offer ? { id: newId("std", approval.id), ...offer.scope, ...offer.suggested } : undefined;
}

/** The terms as a person types them. */
export type StandingFields = Record<"for" | "uses" | "size", string>;

export function formatStandingFields({ forMs, uses, size }: StandingTerms): StandingFields {
  return { for: formatDuration(forMs), uses: String(uses), size: String(size) };
}

export function parseStandingFields(
  fields: StandingFields,
  limits: StandingLimits,
): { terms: StandingTerms } | { problems: { field: keyof StandingFields; message: string }[] } {
  const count = (text: string): number =>
    /^(\d{1,9}|\d{1,3}(,\d{3}){1,2})$/.test(text.trim()) ? Number(text.replaceAll(",", "")) : 0;
  // Unlike in the policy, a bare number is not taken for seconds, which nobody would mean here.
  const forMs = /[a-z]/i.test(fields.for) ? (parseDuration(fields.for) ?? 0) : 0;
  const [uses, size] = [count(fields.uses), count(fields.size)];
  const messages = {
    for: forMs
      ? forMs > limits.forMs && `The policy allows at most ${formatDuration(limits.forMs)}.`
      : "Write a time with its unit, such as 30 minutes or 2h.",
    uses: uses ? uses > limits.uses && `The policy allows at most ${formatNumber(limits.uses)}.` : WRITE_A_COUNT,
    size: !size && WRITE_A_COUNT,
  };
  const problems = (["for", "uses", "size"] as const).flatMap((field) => {
    const message = messages[field];
    return message ? { field, message } : [];
  });
  return problems.length > 0 ? { problems } : { terms: { forMs, uses, size } };
}

const WRITE_A_COUNT = "Write a whole number, 1 or more.";
