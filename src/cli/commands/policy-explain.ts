import { isDeepStrictEqual } from "node:util";
import { HoldpointError } from "../../shared/base/errors.ts";
import { type JsonObject, writeJson } from "../../shared/base/json.ts";
import { oneLine } from "../../shared/base/text/clip.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { PolicyOptions } from "../../shared/operations/policy/policy-source.ts";
import { summariseEffect } from "../../shared/rules/calls/describe-effect.ts";
import type { Effect } from "../../shared/rules/calls/effect.ts";
import { addEffectToReach } from "../../shared/rules/calls/effect-summary.ts";
import { parseArguments } from "../../shared/rules/calls/parse-arguments.ts";
import { qualifiedTableName, type Reach } from "../../shared/rules/calls/reach.ts";
import { listEffectFields } from "../../shared/rules/policy/cel/effect-variable.ts";
import {
  DECISION_LABELS,
  describeGate,
  formatLabelledRows,
  gateToJson,
  type LabelledRow,
} from "../../shared/rules/policy/describe-gate.ts";
import { judgeCall } from "../../shared/rules/policy/judge-call.ts";
import { listCommands } from "../../shared/rules/policy/match-commands.ts";
import { matchRules, type RuleMatch } from "../../shared/rules/policy/match-rule.ts";
import { isFallback, type Policy, waivesApproval } from "../../shared/rules/policy/policy.ts";
import type { PolicyInput, Ruling } from "../../shared/rules/policy/ruling.ts";
import { createCallMasker } from "../../shared/rules/redaction/run-masking.ts";
import { REDACTED } from "../../shared/rules/redaction/scan/marks.ts";
import { type CommandOutput, loadPolicyOrReport } from "./policy-check.ts";

export interface PolicyExplainOptions {
  source: PolicyOptions;
  tool: string;
  /** A JSON object. */
  args: string | undefined;
  confidence?: number | string;
  json?: boolean;
  /** For an action that no server of the worker has: its caller marks it as read-only. */
  readOnly?: boolean;
  /** The call as the worker would put it to the policy. */
  resolve: (tool: string, args: JsonObject, policy: Policy) => Promise<ResolvedSubject>;
}

interface ResolvedSubject extends Pick<PolicyInput, "args" | "free" | "readOnly" | "reach" | "effect"> {
  /** The whole of `effect`. */
  rehearsal?: Effect;
  /** Why a bundled tool's change has no effect to show. */
  notRehearsed?: string;
}

/** Says what the policy makes of one call, and why. It exits with 0 whatever the ruling. */
export async function printPolicyExplanation(options: PolicyExplainOptions, io: CommandOutput): Promise<number> {
  const policy = loadPolicyOrReport(options.source, io);
  if (!policy) return 1;
  let subject: PolicyInput & ResolvedSubject;
  try {
    const confidence = readConfidence(options.confidence);
    const written = readArguments(options.args);
    subject = {
      tool: options.tool,
      confidence,
      readOnly: options.readOnly,
      ...(await options.resolve(options.tool, written, policy)),
    };
    if (!isDeepStrictEqual(written, subject.args)) io.err("The arguments are judged as the tool resolves them.\n");
  } catch (error) {
    if (!(error instanceof HoldpointError)) throw error;
    io.err(`${escapeInvisible(error.message)}\n`);
    return 1;
  }
  if (typeof subject.effect === "object") {
    if (subject.effect.measured) io.err("The call was rehearsed to find its effect. It changed nothing.\n");
    subject.reach = addEffectToReach(subject.reach, subject.effect);
  }
  const ruling = judgeCall(policy, subject);
  // A rule that asks about an effect which was never found may or may not match.
  const asTried = subject.effect === "pending" ? { ...subject, effect: undefined } : subject;
  const ruleMatches = matchRules(policy.rules, asTried);
  const explanation = {
    ...maskExplanation(subject, ruling),
    ruleMatches,
    parts: explainParts(policy, subject, ruling),
  };
  io.out(`${options.json ? writeJson(explanationJson(explanation), 2) : explanationText(explanation)}\n`);
  return 0;
}

function readArguments(text: string | undefined): JsonObject {
  const parsed = parseArguments(text?.trim() || "{}");
  if ("args" in parsed) return parsed.args;
  throw new HoldpointError(`${parsed.reason} Write them like '{"path": "notes.txt"}', with straight quotes.`);
}

function readConfidence(written: number | string | undefined): number | undefined {
  if (written === undefined) return undefined;
  const confidence = String(written).trim() === "" ? Number.NaN : Number(written);
  if (confidence >= 0 && confidence <= 1) return confidence;
  throw new HoldpointError("The confidence must be a number from 0 to 1, such as 0.8.");
}

/** One part of a script, and the ruling that it would get alone. */
type ExplainedPart = { text: string; unknown: string | null } & Pick<Ruling, "effect" | "rule">;

function explainParts(policy: Policy, subject: PolicyInput, { redactFields }: Ruling): ExplainedPart[] {
  const masker = createCallMasker({ fields: redactFields, values: [] }, [subject.args]);
  const isRedacted = masker.json(subject.args).command === REDACTED;
  return (listCommands(subject) ?? []).flatMap((command) => {
    const { effect, rule } = judgeCall(policy, { ...subject, reach: { ...subject.reach, commands: [command] } });
    if (command.kind === "harmless" && rule === "default") return [];
    return { text: isRedacted ? REDACTED : masker.text(command.text), unknown: command.unknown ?? null, effect, rule };
  });
}

interface PolicyExplanation {
  subject: PolicyInput;
  ruling: Ruling;
  ruleMatches: RuleMatch[];
  parts: ExplainedPart[];
  /** The effect in words, or why there is none. */
  effectText: string | undefined;
  /** The effect as a condition sees it. */
  effectFields: JsonObject | undefined;
}

/** Masks the arguments, tables and paths as a card would. */
function maskExplanation(
  subject: PolicyInput & ResolvedSubject,
  ruling: Ruling,
): Omit<PolicyExplanation, "ruleMatches" | "parts"> {
  const fields = ruling.redactFields;
  const masker = createCallMasker({ fields, values: [] }, [subject.args]);
  const previewCalls = ruling.previewCalls.map((call) => ({ ...call, args: masker.json(call.args) }));
  const reach = subject.reach && {
    ...subject.reach,
    tables: subject.reach.tables?.map((table) => ({ ...table, name: masker.text(table.name) })),
    paths: subject.reach.paths?.map((file) => ({ ...file, path: masker.text(file.path) })),
  };
  const { effect, rehearsal, notRehearsed } = subject;
  const effectText = rehearsal ? summariseEffect(rehearsal) : notRehearsed && `Not known. ${notRehearsed}`;
  return {
    effectText: effectText && masker.text(effectText),
    effectFields: typeof effect === "object" ? masker.json(listEffectFields(effect)) : undefined,
    subject: { ...subject, args: masker.json(subject.args), reach },
    ruling: { ...ruling, previewCalls, reachNote: ruling.reachNote && masker.text(ruling.reachNote) },
  };
}

const VERBS = { read: "reads", insert: "inserts", update: "updates", write: "writes", delete: "deletes" };

/** Each table and path, and what the call does to it. */
function listReached({ tables = [], paths = [] }: Reach = {}): { name: string; access: keyof typeof VERBS }[] {
  return [
    ...tables.map((table) => ({ name: qualifiedTableName(table), access: table.access })),
    ...paths.map(({ path, access }) => ({ name: path, access })),
  ];
}

function reachRows(reach: Reach | undefined): LabelledRow[] {
  const unknown = reach?.unknownTables ?? reach?.unknownPaths;
  return [
    ...Object.entries(VERBS).map(([access, verb]): LabelledRow => {
      const names = listReached(reach).flatMap((each) => (each.access === access ? each.name : []));
      return [verb, names.join(", ")];
    }),
    ["may reach", unknown && `more, because ${unknown}`],
  ];
}

function explanationText({ subject, ruling, ruleMatches, parts, effectText, effectFields }: PolicyExplanation): string {
  const verdict = formatLabelledRows(`${subject.tool}: ${DECISION_LABELS[ruling.effect]}`, [
    ["why", [ruling.reason, ruling.reachNote].filter(Boolean).join(" ")],
    ["arguments", writeJson(subject.args)],
    ["effect", effectText],
    ...reachRows(subject.reach),
    ["undo", !ruling.keepUndo && "keeps no copy of the old data"],
    ["result", ruling.reviewResult && "reviewed before the model sees it"],
    ["redacts", ruling.redactFields.join(", ")],
    ...ruling.previewCalls.map(
      ({ kind, tool, args }): LabelledRow => [kind === "read" ? "preview" : "dry run", `${tool} ${writeJson(args)}`],
    ),
    ["no preview", ruling.previewFault],
  ]);
  // Each part of a script goes through the rules alone.
  const tried = parts.length > 1 ? [] : ruleMatchRows(ruleMatches, ruling);
  const partRows = parts.map(
    ({ text, unknown, effect, rule }): LabelledRow => [
      DECISION_LABELS[effect],
      `${oneLine(text, 100)}  (${unknown ? `not understood: ${unknown}` : rule.replace(/ \(.*/, "")})`,
    ],
  );
  const duty = ruling.effect === "gate" ? "approve" : ruling.reviewResult ? "review the result" : undefined;
  const gates = (duty ? ruling.gates : []).map((gate, at) =>
    formatLabelledRows(`Who must ${at > 0 ? "also " : ""}${duty}, by ${gate.rule}`, describeGate(gate)),
  );
  return [
    verdict,
    ...(effectFields ? [formatLabelledRows("The effect, as a condition sees it", effectRows(effectFields))] : []),
    ...(parts.length > 0 ? [formatLabelledRows("The parts of the command", partRows)] : []),
    ...(tried.length > 0 ? [formatLabelledRows("Rules, in the order tried", tried)] : []),
    ...gates,
  ].join("\n\n");
}

function effectRows(fields: JsonObject): LabelledRow[] {
  return Object.entries(fields).map(([name, value]) => [
    `effect.${name}`,
    value === null ? "not known" : writeJson(value),
  ]);
}

function ruleMatchRows(ruleMatches: RuleMatch[], { rule, reachNote }: Ruling): LabelledRow[] {
  const rows = new Map(ruleMatches.map((match) => [match.rule.gate.rule, describeRuleMatch(match)]));
  const own = ruleMatches.find((match) => match.rule.gate.rule === rule);
  if (reachNote && rule !== "default" && !(own && (own.result === "match" || "fault" in own))) {
    rows.set(rule, "yes: not for the arguments as they are written, but for what the call reaches");
  }
  return [...rows];
}

function describeRuleMatch(match: RuleMatch): string {
  const { when, effect, targets } = match.rule;
  const keys = targets?.commands ? `commands${targets.paths.length > 0 ? " and paths" : ""}` : "tables and paths";
  switch (match.result) {
    case "other_tool":
      return "no: it is for other tools";
    case "other_mark":
      return `no: the tool is ${match.rule.readOnly ? "not " : ""}marked read-only`;
    case "other_target":
      return waivesApproval(match.rule)
        ? `no: its ${keys} do not cover the call`
        : `no: the call reaches none of its ${keys}`;
    case "unknown_reach":
      return `perhaps: ${match.fault}`;
    case "condition_false":
      return `no: ${when?.text} is false`;
    case "unevaluable":
      return `perhaps: ${when?.text} cannot be evaluated`;
    case "match": {
      const plain = isFallback(match.rule) ? "it is the fallback" : "the tool matches";
      const reaches = waivesApproval(match.rule) ? `its ${keys} cover the call` : "the call reaches what it names";
      const { readOnly } = match.rule;
      const mark = readOnly !== undefined && `the tool is ${readOnly ? "" : "not "}marked read-only`;
      const why = [mark, targets && reaches, when && `${when.text} is true`].filter(Boolean).join(", and ") || plain;
      return `yes: ${why}${effect ? "" : " (it has no effect key, so later rules are tried too)"}`;
    }
  }
}

function explanationJson({
  subject,
  ruling,
  ruleMatches,
  parts,
  effectText,
  effectFields,
}: PolicyExplanation): JsonObject {
  return {
    tool: subject.tool,
    args: subject.args,
    read_only: subject.free,
    ...(subject.readOnly && { marked_read_only: true }),
    reaches: subject.reach ? listReached(subject.reach) : null,
    reach_unknown: subject.reach?.unknownTables ?? subject.reach?.unknownPaths ?? null,
    ...(effectText && { changes: effectFields ?? null, changes_summary: effectText }),
    ...(parts.length > 0 && { commands: parts }),
    effect: ruling.effect,
    rule: ruling.rule,
    reason: ruling.reason,
    review_result: ruling.reviewResult,
    redact_fields: ruling.redactFields,
    gates: ruling.gates.map((gate) => ({ rule: gate.rule, ...gateToJson(gate) })),
    previews: ruling.previewCalls.map(({ kind, tool, args }) => ({ kind, tool, args })),
    preview_fault: ruling.previewFault ?? null,
    tried: ruleMatches.map((match) => ({
      number: match.rule.number,
      result: match.result,
      fault: "fault" in match ? match.fault : null,
    })),
  };
}
