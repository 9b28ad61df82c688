import type { Command } from "../calls/command.ts";
import type { BasicCall } from "./basic-calls.ts";
import type { ImpliedCall } from "./implied-calls.ts";
import type { RuleMatch } from "./match-rule.ts";
import { defaultGate, type Policy, type PolicyDecision, type PolicyRule } from "./policy.ts";
import type { Gate, PolicyInput } from "./ruling.ts";

const STRICTNESS: Record<PolicyDecision, number> = { allow: 0, auto_approve: 1, gate: 2, deny: 3 };

const DECISION_PHRASES: Record<PolicyDecision, string> = {
  allow: "lets it run without approval",
  auto_approve: "approves it automatically",
  gate: "requires approval",
  deny: "denies it",
};

/** One ruling that may apply to the call. There are several when a rule's `when` cannot be evaluated. */
export interface CandidateRuling {
  effect: PolicyDecision;
  gate: Gate;
  reviewResult: boolean;
  because: string;
  /** The first rule on the way to it that may or may not match. */
  doubt?: RuleMatch & { fault: string };
  /** The implied call that this candidate is for. Undefined if it is for the call itself. */
  implied?: ImpliedCall;
  /** Set if its rule would deny a side effect that is in doubt, and people decide instead. It says so. */
  note?: string;
  /** The basic call that this candidate is for, if the call amounts to such calls. */
  basic?: BasicCall;
  /** The part of the call's script that this candidate is for, and its place among the parts. */
  part?: { command: Command; at: number };
}

/** The rulings that the matched rules, or else the default, may give. */
export function listCandidates(policy: Policy, input: PolicyInput, matches: RuleMatch[]): CandidateRuling[] {
  const doubt = matches.find((match) => "fault" in match);
  // From the last rule to the first, so that each knows what would apply without it.
  const candidates = matches
    .filter(mayMatch)
    .reduceRight((without, match) => candidatesWithRule(match, without, input), [defaultCandidate(policy, input)]);
  return doubt ? candidates.map((candidate) => ({ ...candidate, doubt })) : candidates;
}

/** Of two that require approval, one whose rule asks for it ranks above one that stands in for a denial. */
export function isStricter(a: CandidateRuling, b: CandidateRuling): boolean {
  return a.effect === b.effect ? !a.note && Boolean(b.note) : STRICTNESS[a.effect] > STRICTNESS[b.effect];
}

export function mayMatch(match: RuleMatch): boolean {
  return match.result === "match" || "fault" in match;
}

export function needsPeopleOrDenies({ effect }: CandidateRuling): boolean {
  return STRICTNESS[effect] >= STRICTNESS.gate;
}

function defaultCandidate(policy: Policy, { free }: PolicyInput): CandidateRuling {
  return {
    effect: free ? "allow" : "gate",
    gate: defaultGate(policy),
    reviewResult: false,
    because: free
      ? "the tool only reads, and no rule holds it back"
      : "a tool that may change something needs approval by default",
  };
}

function candidatesWithRule(
  { rule, result }: RuleMatch,
  without: CandidateRuling[],
  input: PolicyInput,
): CandidateRuling[] {
  if (rule.effect) return [candidateFromRule(rule, rule.effect, input), ...(result === "match" ? [] : without)];
  // A rule that makes no decision stops later rules from loosening the call, but they can still tighten it.
  const own = candidateFromRule(rule, input.free ? "allow" : "gate", input);
  return without.map((later) => {
    const winner = later.gate.rule === "default" || STRICTNESS[own.effect] > STRICTNESS[later.effect] ? own : later;
    // Such a rule names no approvers, so those of the later rule apply in either case.
    const gate = withSettings(later.gate, rule, winner.gate.rule);
    return { ...winner, gate, reviewResult: own.reviewResult || later.reviewResult };
  });
}

function candidateFromRule(rule: PolicyRule, effect: PolicyDecision, { confidence }: PolicyInput): CandidateRuling {
  const { gate, reviewResult, minConfidence } = rule;
  const stated = confidence !== undefined && confidence >= 0 && confidence <= 1 ? confidence : undefined;
  if (minConfidence !== undefined && STRICTNESS[effect] < STRICTNESS.gate && (stated ?? -1) < minConfidence) {
    const because = `${gate.rule} asks for a confidence of ${minConfidence}, and the planner stated ${stated ?? "none"}`;
    return { effect: "gate", gate, reviewResult, because };
  }
  const does = rule.effect
    ? DECISION_PHRASES[effect]
    : effect === "gate"
      ? "does not waive approval"
      : "leaves the tool free";
  return { effect, gate, reviewResult, because: `${gate.rule} ${does}` };
}

/** A reminder or an escalation that would come after the time is up is left out. */
function withSettings(gate: Gate, { settings }: PolicyRule, rule: string): Gate {
  const { remindAfterMs, escalate, ...rest } = Object.assign({}, gate, settings, { rule });
  const result: Gate = rest;
  if (remindAfterMs !== undefined && remindAfterMs < rest.timeoutMs) result.remindAfterMs = remindAfterMs;
  if (escalate && escalate.afterMs < rest.timeoutMs) result.escalate = escalate;
  return result;
}
