import { type ImpliedCall, impliedCalls } from "./implied-calls.ts";
import { type Trial, trialsOf } from "./match-rule.ts";
import { matchesTool } from "./patterns/glob.ts";
import { defaultGate, type Effect, type Policy, type Rule } from "./policy.ts";
import { previewsFor } from "./preview-plan.ts";
import type { Gate, Ruling, Subject } from "./ruling.ts";
import { needsPolicy } from "./tool-needs.ts";

const STRICTNESS: Record<Effect, number> = { allow: 0, auto_approve: 1, gate: 2, deny: 3 };

const DOES: Record<Effect, string> = {
  allow: "lets it run without approval",
  auto_approve: "approves it automatically",
  gate: "requires approval",
  deny: "denies it",
};

/** One way in which the call may have to be treated. A `when` without a value leaves several open. */
interface Reading {
  effect: Effect;
  gate: Gate;
  reviewResult: boolean;
  because: string;
  /** The first rule on the way to it that may or may not match. */
  doubt?: Trial & { fault: string };
  /** Undefined: it is a reading of the call itself. */
  implied?: ImpliedCall;
}

export function judge(policy: Policy, subject: Subject): Ruling {
  const trials = trialsOf(policy.rules, subject);
  const own = readingsOf(policy, subject, trials);
  const implied = impliedCalls(policy, subject).map((call) => ({ call, readings: impliedReadings(policy, call) }));
  // The default is for calls that no rule names, and a rule that spells the target otherwise does name this one.
  const renamed = implied.filter(({ call }) => call.counts === "all");
  const isNamed = renamed.length > 0 && renamed.every(({ readings }) => readings.some(needsPeopleOrDenies));
  const readings = [
    ...own.filter(({ gate }) => !isNamed || gate.rule !== "default"),
    ...implied.flatMap((each) => each.readings),
  ];

  const strictest = readings.reduce((a, b) => (STRICTNESS[b.effect] > STRICTNESS[a.effect] ? b : a));
  const { effect } = strictest;
  const binding = readings.filter((reading) => reading.effect === "gate" || reading.reviewResult);
  const gates = (effect === "deny" || binding.length === 0 ? [strictest] : binding).map(({ gate }) => gate);
  const plans = effect === "deny" ? [] : trials.filter(mayMatch).flatMap(({ rule }) => rule.preview ?? []);
  const reachNote = reachNoteFor(
    readings.filter(({ gate }) => gate.rule === strictest.gate.rule),
    subject,
  );
  const heldBy = [...new Set(binding.map(({ gate }) => gate.rule))];
  return {
    effect,
    rule: strictest.gate.rule,
    reason: reasonFor(strictest),
    gates: [...new Map(gates.map((gate) => [JSON.stringify(gate), gate])).values()],
    reviewResult: effect !== "deny" && readings.some(({ reviewResult }) => reviewResult),
    redactFields: redactFieldsFor(policy, subject.tool),
    ...previewsFor(plans, subject),
    ...(reachNote && { reachNote }),
    ...(needsPolicy(policy, subject.tool) && { readLimits: { ...policy.source, heldBy } }),
  };
}

function readingsOf(policy: Policy, subject: Subject, trials: Trial[]): Reading[] {
  const doubt = trials.find((trial) => "fault" in trial);
  // From the last rule to the first, so that each knows what would apply without it.
  return trials
    .filter(mayMatch)
    .reduceRight((without, trial) => readingsWith(trial, without, subject), [unruled(policy, subject)])
    .map((reading) => ({ ...reading, doubt }));
}

/** Only those that hold the call back: an approval by rule does not carry over. */
function impliedReadings(policy: Policy, implied: ImpliedCall): Reading[] {
  const { subject, rules, counts } = implied;
  const trials = trialsOf(rules, subject);
  const counted = trials.filter((trial) => mayMatch(trial) && (counts !== "targeted rules" || trial.rule.targets));
  return readingsOf(policy, subject, trials)
    .filter(({ gate }) => counts === "all" || counted.some(({ rule }) => rule.gate.rule === gate.rule))
    .filter((reading) => needsPeopleOrDenies(reading) || reading.reviewResult)
    .map((reading) => ({ ...reading, implied }));
}

function mayMatch(trial: Trial): boolean {
  return trial.result === "match" || "fault" in trial;
}

function needsPeopleOrDenies({ effect }: Reading): boolean {
  return STRICTNESS[effect] >= STRICTNESS.gate;
}

/** Whether the planner should state its confidence when it calls `tool`. */
export function wantsConfidence(policy: Policy, tool: string): boolean {
  return policy.rules.some((rule) => rule.minConfidence !== undefined && matchesTool(rule.tools, tool));
}

/** From every rule for the tool, whichever of them decides: in doubt, mask. */
function redactFieldsFor(policy: Policy, tool: string): string[] {
  return [...new Set(policy.rules.flatMap((rule) => (matchesTool(rule.tools, tool) ? rule.redactFields : [])))];
}

function unruled(policy: Policy, { free }: Subject): Reading {
  return {
    effect: free ? "allow" : "gate",
    gate: defaultGate(policy),
    reviewResult: false,
    because: free
      ? "the tool only reads, and no rule holds it back"
      : "a tool that may change something needs approval by default",
  };
}

function readingsWith({ rule, result }: Trial, without: Reading[], subject: Subject): Reading[] {
  if (rule.effect) return [readingOf(rule, rule.effect, subject), ...(result === "match" ? [] : without)];
  // A rule without an effect shields the call from looser rules after it, but not from stricter ones.
  const own = readingOf(rule, subject.free ? "allow" : "gate", subject);
  return without.map((later) => {
    const winner = later.gate.rule === "default" || STRICTNESS[own.effect] > STRICTNESS[later.effect] ? own : later;
    // It names nobody, so the people whom the later rule names stay in charge either way.
    const gate = { ...withSettings(later.gate, rule), rule: winner.gate.rule };
    return { ...winner, gate, reviewResult: own.reviewResult || later.reviewResult };
  });
}

function readingOf(rule: Rule, effect: Effect, { confidence }: Subject): Reading {
  const { gate, reviewResult, minConfidence } = rule;
  const stated = confidence !== undefined && confidence >= 0 && confidence <= 1 ? confidence : undefined;
  if (minConfidence !== undefined && STRICTNESS[effect] < STRICTNESS.gate && (stated ?? -1) < minConfidence) {
    const because = `${gate.rule} asks for a confidence of ${minConfidence}, and the planner stated ${stated ?? "none"}`;
    return { effect: "gate", gate, reviewResult, because };
  }
  const does = rule.effect ? DOES[effect] : effect === "gate" ? "does not waive approval" : "leaves the tool free";
  return { effect, gate, reviewResult, because: `${gate.rule} ${does}` };
}

function withSettings(gate: Gate, { settings }: Rule): Gate {
  const { remindAfterMs, escalate, ...rest } = { ...gate, ...settings };
  return {
    ...rest,
    ...(remindAfterMs !== undefined && remindAfterMs < rest.timeoutMs && { remindAfterMs }),
    ...(escalate && escalate.afterMs < rest.timeoutMs && { escalate }),
  };
}

function reasonFor({ because, doubt, implied }: Reading): string {
  if (doubt?.result === "unknown_reach" || (doubt && implied && !implied.through)) {
    return `What the call reaches is not fully known, so the stricter result applies: ${because}.`;
  }
  if (!doubt) return `${because.charAt(0).toUpperCase()}${because.slice(1)}.`;
  return `The condition of rule ${doubt.rule.number} cannot be evaluated (${doubt.fault}), so the stricter result applies: ${because}.`;
}

/** `readings` are those of the rule that decides. A table or a path that is known to be reached says the most. */
function reachNoteFor(readings: Reading[], { reach }: Subject): string | undefined {
  if (readings.some(({ gate }) => gate.rule === "default")) return undefined;
  const isPlain = readings.some(({ implied, doubt }) => !implied && !doubt);
  const sources = readings.flatMap(({ implied }) => (implied && !(isPlain && implied.counts === "all") ? implied : []));
  const through = sources.find((source) => source.through)?.through;
  if (through) return `It reaches ${through}.`;
  const doubt = readings.find((reading) => reading.doubt?.result === "unknown_reach")?.doubt?.fault;
  const unknown = doubt ?? (sources.length > 0 ? reach?.unknownTables : undefined);
  return unknown && `What it reaches is not fully known, because ${unknown}.`;
}
