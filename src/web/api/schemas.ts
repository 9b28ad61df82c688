import { z } from "zod";
import { isJsonObject, type JsonObject } from "../../shared/base/json.ts";
import { parseDuration } from "../../shared/base/text/duration.ts";
import type * as Wire from "../../shared/base/wire/api.ts";
import { CALL_ERROR_CODES, CALL_STATUSES } from "../../shared/base/wire/api.ts";
import type { Receipt } from "../../shared/base/wire/receipt.ts";
import { API_KEY_SCOPES } from "../../shared/rules/people/api-key.ts";
import { parsePrincipal, principalKind } from "../../shared/rules/people/person.ts";
import type { RunReport } from "../../shared/views/run-report.ts";

/** zod's own record would drop a key named `__proto__`, and what is approved must be what was sent. */
const object = z.custom<JsonObject>(isJsonObject, "must be a JSON object").meta({ type: "object" });
const time = z.iso.datetime();

function line(max: number): z.ZodString {
  return z
    .string()
    .trim()
    .min(1, "may not be empty")
    .max(max)
    .regex(/^[^\n\r]*$/, "must be one line");
}

/** Many clients write null for what they leave out. */
function optional<T extends z.ZodType>(schema: T, description: string) {
  return schema
    .nullish()
    .transform((value) => value ?? undefined)
    .describe(description);
}

const toolDefinition = z.strictObject({
  title: optional(z.string(), "Its name for people."),
  description: optional(z.string(), "What it does. A card shows the start of a long one."),
  input_schema: optional(object, "The JSON Schema of args, whose titles and descriptions label them."),
  read_only: optional(z.boolean(), "Its server marks it as changing nothing. Rules with read_only match on this."),
});

export const approvalBody = z.strictObject({
  action: line(200)
    .refine((text) => !/[\p{C}\p{DI}]/u.test(text), "may not hold invisible characters")
    .describe("What is to be done. The policy matches it as it does a tool's name."),
  args: optional(object, "What people approve. Conditions and redaction apply to these."),
  resource: optional(line(1000), "What is acted on."),
  actor: optional(line(200), "Who acts. Default: the key's name."),
  title: optional(z.string().trim().max(200), "The card's title."),
  description: optional(z.string().trim().max(10_000), "Why, for the approvers."),
  approvers: optional(
    z.array(line(200)).min(1).max(100),
    "Some of those whom the policy allows: Slack ids, emails, @user-groups or the policy's groups.",
  ),
  min_approvals: optional(z.int().min(1).max(100), "Raises the policy's quorum, and never lowers it."),
  expires_in: optional(
    z
      .union([z.number(), z.string().max(100)])
      .refine((value) => parseDuration(value), "must be seconds, or a duration such as 4h"),
    "Seconds, or a duration such as 4h. Shortens the policy's timeout, and never lengthens it.",
  ),
  metadata: optional(object, "Shown to the approvers and audited. It is no part of what is approved."),
  require: optional(z.enum(["totp", "passkey"]), "A second factor that each approval needs."),
  tool: optional(
    toolDefinition.extend({
      previous: optional(toolDefinition, "The definition on this call's last card, if it has changed since."),
    }),
    "The tool as its server describes it. Cards show it as that server's own words.",
  ),
  root: optional(
    line(1000),
    "For a coding agent, its project's folder, to which rules on paths are relative. By default, the resource.",
  ),
  replaces: optional(
    z.string(),
    "For a coding agent's tool that writes a whole file, the file's text now. The card shows a diff against it.",
  ),
  consume: optional(
    z.boolean(),
    "If a rule allows the action, use the approval up at once, and keep it only briefly. The reply then has consumed_at.",
  ),
}) satisfies z.ZodType<Wire.ApprovalBody>;

export const consumeBody = z.strictObject({
  args: optional(object, "The arguments that are about to be used. If given, they must be those that were approved."),
});

export const MAX_WAIT_S = 60;

export const waitQuery = z.object({
  wait: z.coerce
    .number("must be a number of seconds")
    .min(0)
    .default(0)
    .describe("Seconds to wait for a verdict. More than 60 counts as 60."),
});

export const runBody = z.strictObject({ task: z.string().trim().min(1, "may not be empty").max(40_000) });

export const callBody = z.strictObject({
  tool: line(300)
    .refine((text) => !/[\p{C}\p{DI}]/u.test(text), "may not hold invisible characters")
    .describe("A name from GET /tools."),
  args: optional(object, "They must fit the tool's input_schema."),
  reason: optional(z.string().trim().max(10_000), "Why, for the approvers."),
}) satisfies z.ZodType<Wire.CallBody>;

export const callQuery = z.object({
  wait: waitQuery.shape.wait.describe("Seconds to wait for the call's end. More than 60 counts as 60."),
  seen: z
    .string()
    .optional()
    .describe('The id of the approval that you know of, or "none". The wait then also ends when another one opens.'),
});

export const bootstrapBody = z.strictObject({
  email: line(254)
    .toLowerCase()
    .refine((text) => parsePrincipal(text) === text && principalKind(text) === "email", "must be an email address")
    .describe("An admin's email."),
  client_name: line(80).describe("What the agent calls itself. It becomes the key's name."),
  scopes: optional(z.array(z.enum(API_KEY_SCOPES)).min(1), "What the key may do. Default: approvals."),
});

const receipt = z.object({
  payload: z.string().describe("RFC 8785 JSON."),
  signature: z.string().describe("Base64 Ed25519 over the payload's UTF-8 bytes."),
  key_id: z.string().describe("A kid in /.well-known/jwks.json."),
}) satisfies z.ZodType<Receipt>;

export const approvalReply = z.object({
  id: z.string(),
  status: z.enum(["pending", "approved", "denied", "expired", "cancelled"]),
  url: z.string().describe("The approval's page."),
  expires_at: time.describe("It must be decided, and consumed, before this."),
  salt: z.string().describe("The key of the receipt's args_digest."),
  receipt: receipt.optional(),
  consumed_at: time.optional(),
  paused: z
    .literal(true)
    .optional()
    .describe("It is approved, and Holdpoint is paused. It reads as pending until Holdpoint resumes."),
}) satisfies z.ZodType<Wire.ApprovalReply>;

export const verifyReply = z.object({
  valid: z
    .boolean()
    .describe(
      "It is approved, unexpired and within today's policy, and its receipt is sound. Only consuming it rules out a second use.",
    ),
  receipt: receipt.nullable(),
}) satisfies z.ZodType<Wire.VerifyReply>;

export const runAcceptedReply = z.object({
  id: z.string(),
  status: z.enum(CALL_STATUSES),
});

export const runReply = runAcceptedReply.extend({
  task: z.string(),
  final_answer: z.string().nullable(),
  retry_count: z.int(),
  planner: z.string().nullable(),
  usage: z.object({ input_tokens: z.int(), output_tokens: z.int() }),
  messages: z.array(object),
}) satisfies z.ZodType<RunReport>;

export const callReply = runAcceptedReply.extend({
  url: z.string().describe("The page of its run."),
  approval: approvalReply
    .pick({ id: true, url: true, expires_at: true, receipt: true })
    .optional()
    .describe("The latest request to people about it."),
  paused: z.literal(true).optional().describe("It waits for an admin to resume Holdpoint."),
  result: z.string().optional().describe("What the tool said, redacted. Set once the call has completed."),
  note: z.string().optional().describe("With a result: that an approver edited the arguments, or left a comment."),
  error: z.string().optional().describe("Why it ended in any other way."),
  error_code: z.enum(CALL_ERROR_CODES).optional(),
}) satisfies z.ZodType<Wire.CallReply>;

export const toolsReply = z.object({
  tools: z.array(
    z.object({
      name: z.string(),
      title: z.string().optional(),
      description: z.string(),
      input_schema: object,
      read_only: z.boolean().describe("Holdpoint knows that it changes nothing."),
    }),
  ),
}) satisfies z.ZodType<Wire.ToolsReply>;

export const bootstrapReply = z.object({
  bootstrap_id: z.string().describe("Whoever has it gets the key. Keep it secret."),
  user_code: z.string().describe("Show it to the person, who compares it with the one on their card."),
  status: z.literal("pending"),
  expires_at: time,
}) satisfies z.ZodType<Wire.BootstrapReply>;

export const bootstrapStatusReply = z.object({
  status: z.enum(["pending", "approved", "denied", "expired"]),
  api_key: z.string().optional().describe("In the first reply after approval, and in no other."),
}) satisfies z.ZodType<Wire.BootstrapStatus>;

export const problemReply = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.string().describe("A stable name for the cause."),
  errors: z.array(z.object({ pointer: z.string(), detail: z.string() })).optional(),
});
