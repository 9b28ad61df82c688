import { ConfigError } from "../../shared/base/errors.ts";
import type { JsonObject } from "../../shared/base/json.ts";
import { formatDuration } from "../../shared/base/text/duration.ts";
import { openPolicySource, type PolicyOptions } from "../../shared/operations/policy/policy-source.ts";
import {
  DECISION_LABELS,
  describeGate,
  formatLabelledRows,
  formatPrincipals,
  gateToJson,
  type LabelledRow,
} from "../../shared/rules/policy/describe-gate.ts";
import { isFallback, type Policy, type PolicyRule } from "../../shared/rules/policy/policy.ts";
import { printTemplates } from "../../shared/rules/policy/preview-plan.ts";

/** Each call is given whole lines, with their line ends. */
export interface CommandOutput {
  out(text: string): void;
  err(text: string): void;
}

/** Prints the policy as it is understood. Standard output does not depend on how the file spells it. */
export function printPolicy({ source, json }: { source: PolicyOptions; json?: boolean }, io: CommandOutput): number {
  const policy = loadPolicyOrReport(source, io);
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
export function loadPolicyOrReport(source: PolicyOptions, io: CommandOutput): Policy | undefined {
  try {
    const policy = openPolicySource(source).current();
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
  const settings = formatLabelledRows("Defaults", [
    ["approvers", formatPrincipals(policy.defaultApprovers)],
    ["admins", formatPrincipals(policy.admins)],
    ["requesters", requesters ? formatPrincipals(requesters) : "any full member of the workspace"],
    ["timeout", formatDuration(policy.defaultTimeoutMs)],
  ]);
  const groupRows = [...groups].map(([name, members]): LabelledRow => [name, formatPrincipals(members)]);
  const unruled = formatLabelledRows(rules.length > 0 ? "Any other call" : "Any call", [
    ["read-only", DECISION_LABELS.allow],
    ["otherwise", `${DECISION_LABELS.gate} from the default approvers`],
  ]);
  return [
    settings,
    ...(groups.size > 0 ? [formatLabelledRows("Groups", groupRows)] : []),
    ...rules.map(ruleText),
    ...(rules.some((rule) => isFallback(rule) && rule.effect) ? [] : [unruled]),
  ].join("\n\n");
}

function ruleText(rule: PolicyRule): string {
  const { effect, minConfidence, preview } = rule;
  const asksPeople = effect === "gate" || (effect && (rule.reviewResult || minConfidence !== undefined));
  return formatLabelledRows(`Rule ${rule.number}: ${isFallback(rule) ? "* (the fallback)" : rule.tools.join(", ")}`, [
    ["only tools", rule.readOnly !== undefined && `that are ${rule.readOnly ? "" : "not "}marked read-only`],
    ["tables", rule.targets?.tables.join(", ")],
    ["paths", rule.targets?.paths.join(", ")],
    ["commands", rule.targets?.commands?.map(({ text }) => text).join(", ")],
    ["when", rule.when?.text],
    ["effect", effect ? DECISION_LABELS[effect] : "as with no rule, unless a later rule is stricter"],
    ["confidence", minConfidence !== undefined && `needs approval below ${minConfidence}, or with none stated`],
    ["result", rule.reviewResult && "reviewed before the model sees it"],
    ...(asksPeople ? describeGate(rule.gate) : settingRows(rule)),
    ["redacts", rule.redactFields.join(", ")],
    ["undo", !rule.keepUndo && "keeps no copy of the old data"],
    ["preview", preview?.read && `${preview.read.tool} ${JSON.stringify(printTemplates(preview.read.args))}`],
    ["dry run", preview?.dryRun && JSON.stringify(preview.dryRun)],
  ]);
}

/** For a rule that needs no approval, lists only the settings that it states. */
function settingRows({ gate, settings }: PolicyRule): LabelledRow[] {
  return describeGate(gate).filter(([label]) => label !== "approvers" && (label !== "timeout" || settings.timeoutMs));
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

function ruleJson(rule: PolicyRule): JsonObject {
  const { read, dryRun } = rule.preview ?? {};
  return {
    number: rule.number,
    tool: rule.tools,
    ...(rule.readOnly !== undefined && { read_only: rule.readOnly }),
    tables: rule.targets?.tables ?? [],
    paths: rule.targets?.paths ?? [],
    ...(rule.targets?.commands && { commands: rule.targets.commands.map(({ text }) => text) }),
    when: rule.when?.text ?? null,
    effect: rule.effect ?? null,
    min_confidence: rule.minConfidence ?? null,
    review_result: rule.reviewResult,
    ...gateToJson(rule.gate),
    redact_fields: rule.redactFields,
    ...(!rule.keepUndo && { keep_undo: false }),
    preview: rule.preview
      ? { tool: read?.tool ?? null, args: read ? printTemplates(read.args) : null, dry_run: dryRun ?? null }
      : null,
  };
}
