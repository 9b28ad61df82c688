import type { Command } from "../calls/command.ts";
import { addEffectToReach } from "../calls/effect-summary.ts";
import type { Reach } from "../calls/reach.ts";
import { type BasicCall, findBasicCalls, mayApplyToTool, singlesOutTool } from "./basic-calls.ts";
import { findImpliedCalls, type ImpliedCall } from "./implied-calls.ts";
import { judgeUndo } from "./judge-undo.ts";
import { listCommands } from "./match-commands.ts";
import { matchRule, matchRules, type RuleMatch } from "./match-rule.ts";
import { defaultGate, isFallback, type Policy, type PolicyDecision, type PolicyRule } from "./policy.ts";
import { buildPreviewCalls } from "./preview-plan.ts";
import type { Gate, PolicyInput, Ruling } from "./ruling.ts";
import { needsReadLimits } from "./tool-needs.ts";

const STRICTNESS: Record<PolicyDecision, number> = { allow: 0, auto_approve: 1, gate: 2, deny: 3 };

const DECISION_PHRASES: Record<PolicyDecision, string> = {
  allow: "lets it run without approval",
  auto_approve: "approves it automatically",
  gate: "requires approval",
  deny: "denies it",
};

/** One ruling that may apply to the call. There are several when a rule's `when` cannot be evaluated. */
interface CandidateRuling {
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
  const reachNote = strictest.basic
    ? describeBasicCall(strictest, strictest.basic)
    : strictest.part
      ? describePart(strictest, strictest.part.command)
      : describeDecidingReach(
          candidates.filter(({ gate, basic }) => gate.rule === strictest.gate.rule && !basic),
          input,
        );
  const heldBy = [...new Set(binding.filter((candidate) => !candidate.note).map(({ gate }) => gate.rule))];
  return {
    effect,
    rule: strictest.gate.rule,
    reason: strictest.note ?? explainCandidate(strictest),
    gates: [...new Map(gates.map((gate) => [JSON.stringify(gate), note ? { ...gate, note } : gate])).values()],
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

/** Names only the program, since its arguments may hold a secret. */
function describePart(candidate: CandidateRuling, { words: [name], kind, unknown }: Command): string | undefined {
  if (!needsPeopleOrDenies(candidate)) return undefined;
  if (unknown) return `The command is not fully understood, because ${unknown}.`;
  if (kind === "write") return "The command redirects to a file.";
  return typeof name === "string" && /^[\w./+-]{1,80}$/.test(name) ? `The command runs ${name}.` : undefined;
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

function listCandidates(policy: Policy, input: PolicyInput, matches: RuleMatch[]): CandidateRuling[] {
  const doubt = matches.find((match) => "fault" in match);
  // From the last rule to the first, so that each knows what would apply without it.
  return matches
    .filter(mayMatch)
    .reduceRight((without, match) => candidatesWithRule(match, without, input), [defaultCandidate(policy, input)])
    .map((candidate) => ({ ...candidate, doubt }));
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

/** Of two that require approval, one whose rule asks for it ranks above one that stands in for a denial. */
function isStricter(a: CandidateRuling, b: CandidateRuling): boolean {
  return a.effect === b.effect ? !a.note && Boolean(b.note) : STRICTNESS[a.effect] > STRICTNESS[b.effect];
}

function mayMatch(match: RuleMatch): boolean {
  return match.result === "match" || "fault" in match;
}

function needsPeopleOrDenies({ effect }: CandidateRuling): boolean {
  return STRICTNESS[effect] >= STRICTNESS.gate;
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
  return [...new Set(policy.rules.flatMap((rule) => (mayApplyToTool(rule, tool) ? rule.redactFields : [])))];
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
    const gate = { ...withSettings(later.gate, rule), rule: winner.gate.rule };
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

function withSettings(gate: Gate, { settings }: PolicyRule): Gate {
  const { remindAfterMs, escalate, ...rest } = { ...gate, ...settings };
  return {
    ...rest,
    ...(remindAfterMs !== undefined && remindAfterMs < rest.timeoutMs && { remindAfterMs }),
    ...(escalate && escalate.afterMs < rest.timeoutMs && { escalate }),
  };
}

function explainCandidate({ because, doubt, implied }: CandidateRuling): string {
  if (doubt?.result === "unknown_reach" || (doubt && implied && !implied.through)) {
    return `What the call reaches is not fully known, so the stricter result applies: ${because}.`;
  }
  if (!doubt) return `${because.charAt(0).toUpperCase()}${because.slice(1)}.`;
  return `The condition of rule ${doubt.rule.number} cannot be evaluated (${doubt.fault}), so the stricter result applies: ${because}.`;
}

function describeBasicCall({ implied }: CandidateRuling, { input, because }: BasicCall): string {
  const through = implied?.through && !because.endsWith(` ${implied.through}`) ? ` It reaches ${implied.through}.` : "";
  return `The rules for ${input.tool} apply, because ${because}.${through}`;
}

/** Says which reached table or path made the deciding rule apply. `candidates` are those of that rule. */
function describeDecidingReach(candidates: CandidateRuling[], { reach }: PolicyInput): string | undefined {
  if (candidates.some(({ gate }) => gate.rule === "default")) return undefined;
  const isPlain = candidates.some(({ implied, doubt }) => !implied && !doubt);
  const sources = candidates.flatMap(({ implied }) =>
    implied && !(isPlain && implied.counts === "all") ? implied : [],
  );
  const through = sources.find((source) => source.through)?.through;
  if (through) return `It reaches ${through}.`;
  const doubt = candidates.find((candidate) => candidate.doubt?.result === "unknown_reach")?.doubt?.fault;
  const unknown = doubt ?? (sources.length > 0 ? reach?.unknownTables : undefined);
  return unknown && `What it reaches is not fully known, because ${unknown}.`;
}
