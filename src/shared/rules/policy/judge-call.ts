import type { Command } from "../calls/command.ts";
import { addEffectToReach } from "../calls/effect-summary.ts";
import type { Reach } from "../calls/reach.ts";
import { type BasicCall, findBasicCalls, mayApplyToTool, singlesOutTool } from "./basic-calls.ts";
import { type CandidateRuling, isStricter, listCandidates, mayMatch, needsPeopleOrDenies } from "./candidates.ts";
import { explainCandidate, explainReach } from "./explain-ruling.ts";
import { findImpliedCalls, type ImpliedCall } from "./implied-calls.ts";
import { judgeUndo } from "./judge-undo.ts";
import { listCommands } from "./match-commands.ts";
import { matchRule, matchRules, type RuleMatch } from "./match-rule.ts";
import { distinctGates, isFallback, type Policy, type PolicyRule } from "./policy.ts";
import { buildPreviewCalls } from "./preview-plan.ts";
import type { Gate, PolicyInput, Ruling } from "./ruling.ts";
import { needsReadLimits } from "./tool-needs.ts";

/** One job or click judges its call several times, and a folder's reach can have thousands of paths. */
const remembered = new WeakMap<Reach | PolicyInput["args"], { inputs: unknown[]; ruling: Ruling }>();

export function judgeCall(policy: Policy, call: PolicyInput): Ruling {
  const { tool, args, free, readOnly, confidence, reach, effect, undoes, spellings, unknownArgs } = call;
  const inputs = [policy, tool, args, free, readOnly, confidence, effect, undoes, spellings, unknownArgs];
  const last = remembered.get(reach ?? args);
  if (last?.inputs.every((input, at) => input === inputs[at])) return last.ruling;
  const ruling = workOutRuling(policy, call);
  remembered.set(reach ?? args, { inputs, ruling });
  return ruling;
}

function workOutRuling(policy: Policy, call: PolicyInput): Ruling {
  if (call.undoes) return judgeUndo(policy, call, judgeCall);
  const rehearsed = call.effect === "pending" ? undefined : call.effect;
  const input = rehearsed ? { ...call, reach: addEffectToReach(call.reach, rehearsed) } : call;
  const matches = matchRules(policy.rules, input);
  const own = listCommandCandidates(policy, input, matches) ?? listAllCandidates(policy, input, matches);
  const basicCalls = findBasicCalls(input);
  const found = [...own, ...listBasicCandidates(policy, input.tool, basicCalls, own)];
  const candidates =
    rehearsed?.measured === false && !found.some(needsPeopleOrDenies) ? found.map(holdUnmeasured) : found;

  const strictest = candidates.reduce((a, b) => (isStricter(b, a) ? b : a));
  const { effect } = strictest;
  // Where people must approve the call anyway, they also settle a doubt about its side effects.
  const isGated = effect === "gate" && !strictest.note;
  const binding = candidates.filter(
    (candidate) => (candidate.effect === "gate" && !(isGated && candidate.note)) || candidate.reviewResult,
  );
  const note = effect === "gate" ? candidates.find((candidate) => candidate.note)?.note : undefined;
  const gates = (effect === "deny" || binding.length === 0 ? [strictest] : binding).map(({ gate }) =>
    withCommands(gate, effect === "deny" ? [strictest] : binding),
  );
  const plans = effect === "deny" ? [] : matches.filter(mayMatch).flatMap(({ rule }) => rule.preview ?? []);
  const reachNote = explainReach(strictest, candidates, input);
  const heldBy = [...new Set(binding.filter((candidate) => !candidate.note).map(({ gate }) => gate.rule))];
  return {
    effect,
    rule: strictest.gate.rule,
    reason: strictest.note ?? explainCandidate(strictest),
    gates: distinctGates(gates).map((gate) => (note ? { ...gate, note } : gate)),
    reviewResult: effect !== "deny" && candidates.some(({ reviewResult }) => reviewResult),
    redactFields: collectRedactFields(policy, input.tool),
    keepUndo: keepsUndo(policy, [input, ...basicCalls.map((basic) => basic.input)]),
    ...buildPreviewCalls(plans, input),
    ...(reachNote && { reachNote }),
    ...(needsReadLimits(policy, input.tool) && { readLimits: { ...policy.source, heldBy } }),
  };
}

/**
 * Judges each part of a script alone, so that different rules can allow different parts, and no part hides behind the
 * rule of another. Undefined if no rule looks into the script.
 */
function listCommandCandidates(
  policy: Policy,
  input: PolicyInput,
  matches: RuleMatch[],
): CandidateRuling[] | undefined {
  const commands = listCommands(input);
  const looksInside = ({ rule: { targets }, result }: RuleMatch): boolean =>
    !["other_tool", "other_mark"].includes(result) &&
    Boolean(targets?.commands ?? (targets && input.reach?.folder !== undefined));
  if (!commands?.some(({ kind }) => kind !== "harmless") || !matches.some(looksInside)) return undefined;
  return commands.flatMap((command, at) => {
    const alone = { ...input, reach: { ...input.reach, commands: [command] } };
    const tried = matchRules(policy.rules, alone);
    const isTargeted = ({ gate }: CandidateRuling): boolean =>
      tried.some(({ rule }) => rule.targets && rule.gate.rule === gate.rule);
    const inDoubt = tried.filter(({ result }) => result === "unknown_reach").map(({ rule }) => rule.gate.rule);
    return listAllCandidates(policy, alone, tried)
      .filter((candidate) => command.kind !== "harmless" || isTargeted(candidate))
      .map((candidate) => ({ ...holdUnclearCommand(candidate, command, inDoubt), part: { command, at } }));
  });
}

/** What is not understood is neither let through nor denied on suspicion. People decide. */
function holdUnclearCommand(candidate: CandidateRuling, { unknown }: Command, inDoubt: string[]): CandidateRuling {
  const { effect, gate } = candidate;
  if (effect === "deny" && inDoubt.includes(gate.rule)) {
    const note = `The command may do what ${gate.rule} denies. Holdpoint cannot tell, so people decide.`;
    return { ...candidate, effect: "gate", note };
  }
  if (!unknown || needsPeopleOrDenies(candidate)) return candidate;
  return { ...candidate, effect: "gate", because: "a command that is not understood needs approval", doubt: undefined };
}

function withCommands(gate: Gate, candidates: CandidateRuling[]): Gate {
  const places = candidates.flatMap((each) => (each.part && each.gate.rule === gate.rule ? each.part.at : []));
  return places.length > 0 ? { ...gate, commands: [...new Set(places)] } : gate;
}

/** The candidates for the call itself, and for the calls that it implies. */
function listAllCandidates(policy: Policy, input: PolicyInput, matches: RuleMatch[]): CandidateRuling[] {
  const implied = findImpliedCalls(policy, input).map((call) => ({
    call,
    candidates: listImpliedCandidates(policy, call),
  }));
  // The default applies only if no rule names the call. A rule that uses another name for the same target does name it.
  const renamed = implied.filter(({ call }) => call.counts === "all");
  const isNamed = renamed.length > 0 && renamed.every(({ candidates }) => candidates.some(needsPeopleOrDenies));
  return [
    ...listCandidates(policy, input, matches).filter(({ gate }) => !isNamed || gate.rule !== "default"),
    ...implied.flatMap(({ candidates }) => candidates),
  ];
}

/**
 * What the rules for the basic tools add. A rule that singles out the tool takes the place of the fallback and of the
 * default. A mere glob does not: `*_db` must not let through a delete that `delete_db_record` would need people for.
 */
function listBasicCandidates(
  policy: Policy,
  tool: string,
  calls: BasicCall[],
  own: CandidateRuling[],
): CandidateRuling[] {
  if (calls.length === 0) return [];
  const isSingledOut = policy.rules.some((rule) => singlesOutTool(rule, tool));
  const countsDefault = !isSingledOut && !own.some(needsPeopleOrDenies);
  const rules = policy.rules.filter((rule) => affectsDecision(rule) && !(isSingledOut && isFallback(rule)));
  return calls.flatMap((basic) =>
    listAllCandidates({ ...policy, rules }, basic.input, matchRules(rules, basic.input))
      .filter((candidate) => needsPeopleOrDenies(candidate) || candidate.reviewResult)
      .filter(({ gate }) => countsDefault || gate.rule !== "default")
      .map((candidate) => ({ ...(basic.input.free ? reviewBeforehand(candidate) : candidate), basic })),
  );
}

function affectsDecision({ effect, reviewResult, minConfidence, settings }: PolicyRule): boolean {
  return effect !== undefined || reviewResult || minConfidence !== undefined || Object.keys(settings).length > 0;
}

/** What is read goes into a file or a table, and not into the result. So its reviewers decide before the call runs. */
function reviewBeforehand(candidate: CandidateRuling): CandidateRuling {
  if (needsPeopleOrDenies(candidate)) return { ...candidate, reviewResult: false };
  return {
    ...candidate,
    effect: "gate",
    reviewResult: false,
    because: `${candidate.gate.rule} has people review what is read`,
  };
}

function holdUnmeasured(candidate: CandidateRuling): CandidateRuling {
  const because = "its effect could not be measured, so people decide";
  return { ...candidate, effect: "gate", because, doubt: undefined };
}

/** Like `redact_fields`, `keep_undo: false` counts wherever its rule stands. */
function keepsUndo({ rules }: Policy, calls: PolicyInput[]): boolean {
  return !rules.some((rule) => !rule.keepUndo && calls.some((call) => mayMatch(matchRule(rule, call))));
}

/** Only the candidates that restrict the call. An automatic approval of an implied call does not carry over. */
function listImpliedCandidates(policy: Policy, implied: ImpliedCall): CandidateRuling[] {
  const { input, rules, counts } = implied;
  const matches = matchRules(rules, input);
  const counted = matches.filter((match) => mayMatch(match) && (counts !== "targeted rules" || match.rule.targets));
  const candidates = listCandidates(policy, input, matches);
  const isDenialCertain = implied.through !== undefined && candidates.every(({ effect }) => effect === "deny");
  return candidates
    .filter(({ gate }) => counts === "all" || counted.some(({ rule }) => rule.gate.rule === gate.rule))
    .filter((candidate) => needsPeopleOrDenies(candidate) || candidate.reviewResult)
    .map((candidate) => (implied.isSideEffect && !isDenialCertain ? leaveDenialToPeople(candidate, rules) : candidate))
    .map((candidate) => ({ ...candidate, implied }));
}

/**
 * A condition is written for a call's own arguments, which a side effect lacks, so a doubt about one forbids nothing.
 * A rule with `tables` asks for every route to be closed, and still denies.
 */
function leaveDenialToPeople(candidate: CandidateRuling, rules: PolicyRule[]): CandidateRuling {
  const { effect, gate } = candidate;
  if (effect !== "deny" || rules.some((rule) => rule.targets && rule.gate.rule === gate.rule)) return candidate;
  const note = `A trigger or a cascade may make a change that ${gate.rule} denies. Holdpoint cannot tell, so people decide.`;
  return { ...candidate, effect: "gate", note };
}

/** Whether the planner should state its confidence when it calls `tool`. */
export function wantsConfidence(policy: Policy, tool: string): boolean {
  return policy.rules.some((rule) => rule.minConfidence !== undefined && mayApplyToTool(rule, tool));
}

/**
 * The fields of every rule for the tool, not only of the rule that decides, so that too much is masked rather than too
 * little.
 */
export function collectRedactFields(policy: Policy, tool: string): string[] {
  const rules = policy.rules.filter((rule) => rule.redactFields.length > 0 && mayApplyToTool(rule, tool));
  return [...new Set(rules.flatMap(({ redactFields }) => redactFields))];
}
