import type { Principal } from "../people/person.ts";
import type { CelExpression } from "./cel/expression.ts";
import type { PreviewPlan } from "./preview-plan.ts";
import type { Gate, PolicyText, Ruling } from "./ruling.ts";

/** A policy that has passed every check. The policy's groups are expanded everywhere. */
export interface Policy {
  defaultTimeoutMs: number;
  defaultApprovers: Principal[];
  admins: Principal[];
  /** Undefined: any full member of the workspace. */
  requesters: Principal[] | undefined;
  groups: ReadonlyMap<string, Principal[]>;
  /** In the order in which they are tried: as written, with the fallback last. */
  rules: PolicyRule[];
  /** Somebody other than `local` is named as an approver. */
  namesApprovers: boolean;
  warnings: string[];
  /** What it was read from. */
  source: PolicyText;
  /** Differs whenever the file or the default approvers do. */
  digest: string;
}

export type PolicyDecision = Ruling["effect"];

export interface PolicyRule {
  /** Its place in the file, from 1. */
  number: number;
  /** Lower-case patterns. */
  tools: string[];
  /** Only those of them that are, or are not, marked as changing nothing. */
  readOnly?: boolean;
  targets?: RuleTargets;
  when?: CelExpression;
  /** Undefined if the rule only adds settings. Such a rule can make a ruling stricter, but never looser. */
  effect?: PolicyDecision;
  /** With the defaults filled in. `gate.rule` is the rule's name. */
  gate: Gate;
  /**
   * The settings that the rule states itself. If the rule makes no decision, they override those of the later rule that
   * does.
   */
  settings: Partial<Pick<Gate, "risk" | "channel" | "timeoutMs" | "remindAfterMs">>;
  minConfidence?: number;
  reviewResult: boolean;
  redactFields: string[];
  keepUndo: boolean;
  preview?: PreviewPlan;
}

/** The patterns under `tables`, `paths` and `commands`, in canonical form. */
export interface RuleTargets {
  tables: string[];
  paths: string[];
  commands?: CommandPattern[];
}

export interface CommandPattern {
  text: string;
  words: string[];
}

export type PolicyDefaults = Pick<Policy, "defaultTimeoutMs" | "defaultApprovers">;

export function defaultGate({ defaultTimeoutMs, defaultApprovers }: PolicyDefaults): Gate {
  return {
    rule: "default",
    approvers: defaultApprovers,
    minApprovals: 1,
    allowSelfApproval: true,
    timeoutMs: defaultTimeoutMs,
  };
}

export function distinctGates(gates: Gate[]): Gate[] {
  return gates.length < 2 ? gates : [...new Map(gates.map((gate) => [JSON.stringify(gate), gate])).values()];
}

export function isFallback({ tools, readOnly, targets, when }: PolicyRule): boolean {
  return tools.includes("*") && readOnly === undefined && !targets && !when;
}

export function waivesApproval({ effect }: PolicyRule): boolean {
  return effect === "allow" || effect === "auto_approve";
}

/** Whether the rule denies a call, requires approval for it, or has its result reviewed. */
export function restrictsCall({ effect, reviewResult }: PolicyRule): boolean {
  return effect === "deny" || effect === "gate" || reviewResult;
}

export function readsArgument({ when }: PolicyRule, name: string): boolean {
  return when?.reads.includes(name) ?? false;
}

/** Whether the rule is about certain tables or files, and not about all of a tool's calls. */
export function namesTargets(rule: PolicyRule): boolean {
  return rule.targets !== undefined || readsArgument(rule, "path") || readsArgument(rule, "table");
}

export function allRedactFields({ rules }: Policy): string[] {
  return [...new Set(rules.flatMap(({ redactFields }) => redactFields))];
}
