import { matchesTool } from "./glob.ts";
import { defaultGate, type Effect, type Policy, type Rule } from "./policy.ts";
import { type PreviewPlan, previewsFor } from "./preview-plan.ts";
import type { Gate, Ruling, Subject } from "./ruling.ts";
import { type Trial, trialsOf } from "./trials.ts";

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
}

export function judge(policy: Policy, subject: Subject): Ruling {
  const trials = trialsOf(policy, subject).filter(({ result }) => result === "match" || result === "unevaluable");
  // From the last rule to the first, so that each knows what would apply without it.
  const readings = trials.reduceRight(
    (without, trial) => readingsWith(trial, without, subject),
    [unruled(policy, subject)],
  );
  const strictest = readings.reduce((a, b) => (STRICTNESS[b.effect] > STRICTNESS[a.effect] ? b : a));
  const { effect } = strictest;
  const binding = readings.filter((reading) => reading.effect === "gate" || reading.reviewResult);
  const gates = (effect === "deny" || binding.length === 0 ? [strictest] : binding).map(({ gate }) => gate);
  const plans =
    effect === "deny" ? [] : trials.flatMap(({ rule }): PreviewPlan[] => (rule.preview ? [rule.preview] : []));
  return {
    effect,
    rule: strictest.gate.rule,
    reason: reasonFor(strictest, trials),
    gates: [...new Map(gates.map((gate) => [JSON.stringify(gate), gate])).values()],
    reviewResult: effect !== "deny" && readings.some(({ reviewResult }) => reviewResult),
    redactFields: redactFieldsFor(policy, subject.tool),
    ...previewsFor(plans, subject),
  };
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

function reasonFor({ because }: Reading, trials: Trial[]): string {
  const doubt = trials.find((trial) => trial.result === "unevaluable");
  if (!doubt) return `${because.charAt(0).toUpperCase()}${because.slice(1)}.`;
  return `The condition of rule ${doubt.rule.number} cannot be evaluated (${doubt.fault}), so the stricter result applies: ${because}.`;
}
