import { z } from "zod";
import { parseDuration } from "../../../base/text/duration.ts";
import { RISK_LEVELS } from "../ruling.ts";

// Each `error` finishes the sentence "<key> cannot be <value>; …".

const MAX_WAIT_MS = 365 * 24 * 60 * 60 * 1000;

/** True and false in the words that people use for them. */
export function parseBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : undefined;
}

function withTextCoercion<T extends z.ZodType>(tidy: (text: string) => unknown, schema: T): z.ZodPreprocess<T> {
  return z.preprocess((value) => (typeof value === "string" ? (tidy(value.trim()) ?? value) : value), schema);
}

const parseNumber = (text: string): number | undefined => (/^(\d*\.)?\d+$/.test(text) ? Number(text) : undefined);
const lowerCase = (text: string): string => text.toLowerCase();

const flag = withTextCoercion(parseBoolean, z.boolean({ error: "write true or false" }));

const durationRemedy = "write seconds, or a duration such as 30m, 4h or 2 days";
const duration = z
  .union([z.number().positive(durationRemedy), z.string()], { error: durationRemedy })
  .transform(parseDuration)
  .pipe(z.number({ error: durationRemedy }).max(MAX_WAIT_MS, "the most is 365 days, and a bare number means seconds"));

const namesRemedy = "write a name, or a list of at least one";
const name = z.string().regex(/[^\s,]/, namesRemedy);
const names = z.union([name, z.array(name).min(1, namesRemedy)], { error: namesRemedy });
const toolArguments = z.record(z.string(), z.unknown(), { error: "write the arguments as { name: value }" });

export const escalationSchema = z.strictObject({
  after: duration.describe("How long to wait before more people are asked."),
  to: names.describe("Who may approve from then on, as well."),
});

export const standingSchema = z.strictObject({
  for: duration.describe("For how long, at most."),
  uses: withTextCoercion(parseNumber, z.int({ error: "write a whole number, 1 or more" }).min(1)).describe(
    "For how many calls, at most.",
  ),
});

export const rulePreviewSchema = z
  .strictObject({
    tool: z.string({ error: "write the name of one tool" }).trim().describe("A read-only tool that shows the target."),
    args: toolArguments.describe("Its arguments. A string may hold CEL, as in {{ args.path }}."),
    dry_run: toolArguments.describe("Arguments that make the gated tool itself report without acting."),
  })
  .partial();

export const ruleSchema = z
  .strictObject({
    tool: names.describe("A tool's name or an API action. * and ? are wildcards."),
    when: z
      .union([z.string(), z.boolean()], { error: "write a condition such as args.amount > 100" })
      .describe("A CEL condition on args, tool and effect. If it cannot be evaluated, the stricter result applies."),
    require_approval: flag.describe("true: people decide. false: the call just runs."),
    auto_approve: flag.describe("Approve without asking, and audit it as such."),
    deny: flag.describe("Refuse the call without asking."),
    risk_level: withTextCoercion(
      lowerCase,
      z.enum(RISK_LEVELS, { error: "write low, medium, high or critical" }),
    ).describe("Shown on the card."),
    approvers: names.describe("Slack ids, emails, @user-groups or the policy's groups."),
    min_approvals: withTextCoercion(parseNumber, z.int({ error: "write a whole number, 1 or more" }).min(1)).describe(
      "How many different people must approve.",
    ),
    allow_self_approval: flag.describe("Whether an approver may decide their own task. Default: true."),
    channel: z
      .string({ error: "write a channel's id, such as C012AB3CD" })
      .trim()
      .describe("The id of the Slack channel for the card."),
    timeout: duration.describe("How long the call waits before it expires."),
    remind_after: duration.describe("When to remind the approvers."),
    escalate: escalationSchema.describe("Further approvers, after a wait."),
    require: withTextCoercion(lowerCase, z.enum(["totp", "passkey"], { error: "write totp or passkey" })).describe(
      "A second factor that each vote needs.",
    ),
    standing: standingSchema.describe("The most that the approvers may allow in advance, for similar calls."),
    keep_undo: flag.describe("false: keep no copy of the old data, so that the call cannot be undone."),
    min_confidence: withTextCoercion(
      parseNumber,
      z.number({ error: "write a number from 0 to 1, such as 0.8" }).min(0).max(1),
    ).describe("Ask people when the planner states less confidence than this, or none."),
    review_result: flag.describe("A person sees the result before the model does."),
    redact_fields: z
      .union([z.string(), z.array(z.string())], { error: "write a field's name, or a list of them" })
      .describe("Keys and columns whose values are hidden, at any depth."),
    tables: names.describe("Tables that the call reads or changes by any route, such as audit_log or billing.*."),
    paths: names.describe("Files and folders that the call reads or changes by any route, such as secrets/**."),
    read_only: flag.describe("true: only the tools that their server marks as read-only. false: only the others."),
    commands: names.describe("Shell commands in the call's command argument, such as git status or git push *."),
    preview: rulePreviewSchema.describe("How to show what another server's tool would do."),
  })
  .partial()
  .required({ tool: true });

export const policySchema = z
  .strictObject({
    $schema: z.string().describe("For editors."),
    default_timeout: duration.describe("How long a call waits where its rule does not say. Default: 24h."),
    approvers: names.describe("The default approvers, unless HOLDPOINT_APPROVERS names them."),
    admins: names.describe("Default: the default approvers."),
    requesters: names.describe("Who may submit tasks. Default: any full member of the workspace."),
    groups: z.record(z.string(), names).nullable().describe("Names for lists of people."),
    rules: z
      .array(ruleSchema)
      .nullable()
      .describe('The first match wins. A bare "*" is the fallback wherever it stands.'),
  })
  .partial()
  .meta({ title: "Holdpoint policy" });
