import { ConfigError } from "../../shared/base/errors.ts";
import type { JsonObject } from "../../shared/base/json.ts";
import { formatDuration } from "../../shared/base/text/duration.ts";
import { openPolicy, type PolicyOptions } from "../../shared/operations/policy/policy-source.ts";
import {
  block,
  EFFECT_WORDS,
  gateJson,
  gateRows,
  peopleWords,
  type Row,
} from "../../shared/rules/policy/describe-gate.ts";
import { isFallback, type Policy, type Rule } from "../../shared/rules/policy/policy.ts";
import { spellFields } from "../../shared/rules/policy/preview-plan.ts";

/** Each call is given whole lines, with their line ends. */
export interface Output {
  out(text: string): void;
  err(text: string): void;
}

/** Prints the policy as it is understood. Standard output does not depend on how the file spells it. */
export function policyCheck({ source, json }: { source: PolicyOptions; json?: boolean }, io: Output): number {
  const policy = loadOrReport(source, io);
  if (!policy) return 1;
  io.out(`${json ? JSON.stringify(policyJson(policy), null, 2) : policyText(policy)}\n`);
  if (source.path !== undefined) {
    const { length } = policy.warnings;
    io.err(
      `${source.path} is valid${length > 0 ? `, with ${length} ${length === 1 ? "warning" : "warnings"}` : ""}.\n`,
    );
  }
  return 0;
}

/** Faults, warnings and notes go to standard error. */
export function loadOrReport(source: PolicyOptions, io: Output): Policy | undefined {
  try {
    const policy = openPolicy(source).current();
    if (source.path === undefined) io.err("There is no policy file, so the defaults apply.\n");
    for (const warning of policy.warnings) io.err(`warning: ${warning}\n`);
    return policy;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    for (const fault of error.faults) io.err(`${fault}\n`);
    return undefined;
  }
}

function policyText(policy: Policy): string {
  const { groups, requesters, rules } = policy;
  const settings = block("Defaults", [
    ["approvers", peopleWords(policy.defaultApprovers)],
    ["admins", peopleWords(policy.admins)],
    ["requesters", requesters ? peopleWords(requesters) : "any full member of the workspace"],
    ["timeout", formatDuration(policy.defaultTimeoutMs)],
  ]);
  const groupRows = [...groups].map(([name, members]): Row => [name, peopleWords(members)]);
  const unruled = block(rules.length > 0 ? "Any other call" : "Any call", [
    ["read-only", EFFECT_WORDS.allow],
    ["otherwise", `${EFFECT_WORDS.gate} from the default approvers`],
  ]);
  return [
    settings,
    ...(groups.size > 0 ? [block("Groups", groupRows)] : []),
    ...rules.map(ruleText),
    ...(rules.some((rule) => isFallback(rule) && rule.effect) ? [] : [unruled]),
  ].join("\n\n");
}

function ruleText(rule: Rule): string {
  const { effect, minConfidence, preview } = rule;
  const asksPeople = effect === "gate" || (effect && (rule.reviewResult || minConfidence !== undefined));
  return block(`Rule ${rule.number}: ${isFallback(rule) ? "* (the fallback)" : rule.tools.join(", ")}`, [
    ["tables", rule.targets?.tables.join(", ")],
    ["paths", rule.targets?.paths.join(", ")],
    ["when", rule.when?.text],
    ["effect", effect ? EFFECT_WORDS[effect] : "as with no rule, unless a later rule is stricter"],
    ["confidence", minConfidence !== undefined && `needs approval below ${minConfidence}, or with none stated`],
    ["result", rule.reviewResult && "reviewed before the model sees it"],
    ...(asksPeople ? gateRows(rule.gate) : settingRows(rule)),
    ["redacts", rule.redactFields.join(", ")],
    ["preview", preview?.read && `${preview.read.tool} ${JSON.stringify(spellFields(preview.read.args))}`],
    ["dry run", preview?.dryRun && JSON.stringify(preview.dryRun)],
  ]);
}

/** For a rule that asks nobody itself: only what it states. */
function settingRows({ gate, settings }: Rule): Row[] {
  return gateRows(gate).filter(([label]) => label !== "approvers" && (label !== "timeout" || settings.timeoutMs));
}

function policyJson(policy: Policy): JsonObject {
  return {
    default_timeout: policy.defaultTimeoutMs / 1000,
    approvers: policy.defaultApprovers,
    admins: policy.admins,
    requesters: policy.requesters ?? null,
    groups: Object.fromEntries(policy.groups),
    rules: policy.rules.map(ruleJson),
  };
}

function ruleJson(rule: Rule): JsonObject {
  const { read, dryRun } = rule.preview ?? {};
  return {
    number: rule.number,
    tool: rule.tools,
    tables: rule.targets?.tables ?? [],
    paths: rule.targets?.paths ?? [],
    when: rule.when?.text ?? null,
    effect: rule.effect ?? null,
    min_confidence: rule.minConfidence ?? null,
    review_result: rule.reviewResult,
    ...gateJson(rule.gate),
    redact_fields: rule.redactFields,
    preview: rule.preview
      ? { tool: read?.tool ?? null, args: read ? spellFields(read.args) : null, dry_run: dryRun ?? null }
      : null,
  };
}
