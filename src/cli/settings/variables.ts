import { z } from "zod";
import { parseDuration } from "../../shared/base/text/duration.ts";
import { parseBoolean } from "../../shared/rules/policy/parse/schema.ts";
import { parseRedisAddress } from "../../shared/store/redis/address.ts";

// Each message finishes the sentence "<NAME> …". None quotes the value, which may be a secret.

const MIN_SECRET = 16;
const CHANNEL_ID = /^[CG][A-Z0-9]{4,}$/;
/** Base64 of at least 16 bytes. */
const WEBHOOK_SECRET = /^(?:whsec_)?(?=[^=]{22})(?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
export const MAKE_WEBHOOK_SECRET = 'Make one with: echo "whsec_$(openssl rand -base64 32)"';
const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"] as const;

function parsedWith<T>(read: (text: string) => T | undefined, message: string): z.ZodType<T, string> {
  return z.string().transform((text, context) => {
    const value = read(text);
    if (value === undefined) context.addIssue(message);
    return value ?? z.NEVER;
  });
}

function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const read = (text: string): number | undefined =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined;
  return parsedWith(read, `must be a whole number from ${min} to ${max}.`);
}

function parseWebAddress(text: string): string | undefined {
  const isWeb = /^https?:/i.test(text) && URL.canParse(text) && new URL(text).host;
  return isWeb ? text.replace(/^[^:]+/, (scheme) => scheme.toLowerCase()) : undefined;
}

const text = z.string();
const list = text.transform((value) => value.split(/[,;\n]/).flatMap((entry) => entry.trim() || []));
const flag = parsedWith(parseFlag, "must be true or false.");
const duration = parsedWith(parseDuration, "must be seconds, or a duration such as 90s or 30 days.");
const webAddress = parsedWith(parseWebAddress, "must be an address that begins with http:// or https://.");

function parseFlag(value: string): boolean | undefined {
  return value === "1" || (value === "0" ? false : parseBoolean(value));
}

function parseLogLevel(value: string): (typeof LOG_LEVELS)[number] | undefined {
  return LOG_LEVELS.find((level) => level === value.toLowerCase().replace("warning", "warn"));
}

/** Every variable that Holdpoint reads. `.env.example` explains each. */
export const VARIABLES = {
  SLACK_BOT_TOKEN: text.regex(
    /^(xoxe\.)?xoxb-[\w.-]+$/,
    "must begin with xoxb-. One with xoxp- is a person's, and would post in their name. Copy the Bot User OAuth Token from the app's OAuth & Permissions page.",
  ),
  SLACK_APP_TOKEN: text.regex(
    /^xapp-[\w.-]+$/,
    "must begin with xapp-. Make an app-level token with connections:write under the app's Basic Information.",
  ),
  SLACK_SIGNING_SECRET: text,
  SLACK_API_URL: webAddress,
  SLACK_COMMAND: text
    .transform((value) => `/${value.replace(/^\//, "").toLowerCase()}`)
    .pipe(text.regex(/^\/[\p{L}\d_-]{1,31}$/u, "must be one word of up to 31 letters, such as /agent.")),

  OPENAI_API_KEY: text.regex(/^[!-~]+$/, "holds a space or a character that no key has. Copy it again."),
  OPENAI_BASE_URL: webAddress,
  OPENAI_API: text.toLowerCase().pipe(z.enum(["responses", "chat"], "must be responses or chat.")),
  OPENAI_MODEL: text,
  HOLDPOINT_MODEL_TIMEOUT: duration,
  HOLDPOINT_MODEL_CONTEXT: wholeNumber(2000, 10_000_000),
  HOLDPOINT_MAX_TOKENS: wholeNumber(1, 1_000_000_000),

  HTTPS_PROXY: text,
  HTTP_PROXY: text,
  NO_PROXY: text,

  REDIS_URL: text.superRefine((value, context) => {
    const read = parseRedisAddress(value);
    if (typeof read === "string") context.addIssue(read);
  }),
  HOST: text,
  PORT: wholeNumber(0, 65_535),
  LOG_LEVEL: parsedWith(parseLogLevel, `must be one of ${LOG_LEVELS.join(", ")}.`),
  HOLDPOINT_PUBLIC_URL: webAddress,

  HOLDPOINT_APPROVERS: list,
  HOLDPOINT_APPROVAL_CHANNEL: text.regex(
    CHANNEL_ID,
    "must be a channel's id, such as C012AB3CD. Slack shows it at the foot of the channel's details.",
  ),
  HOLDPOINT_ALLOW_SHARED_CHANNELS: list.refine(
    (ids) => ids.every((id) => CHANNEL_ID.test(id)),
    "must be channels' ids with commas between them, such as C012AB3CD. Slack shows the id at the foot of a channel's details.",
  ),
  HOLDPOINT_POLICY: text,
  HOLDPOINT_REHEARSAL_TIMEOUT: duration.refine((ms) => ms <= 25_000, "must be at most 25s."),
  HOLDPOINT_HARMLESS_FUNCTIONS: list,
  HOLDPOINT_MCP_CONFIG: text,
  HOLDPOINT_INSTRUCTIONS: text,
  HOLDPOINT_WORKSPACE: text,
  HOLDPOINT_DATABASE_URL: text.refine(
    (value) => !/^(?!postgres(ql)?:)\w[\w+]+:\/\//i.test(value),
    "must be the path of a SQLite file, or a postgres:// address.",
  ),

  HOLDPOINT_DATA_DIR: text,
  HOLDPOINT_BACKUP_DIR: text,
  HOLDPOINT_CONTAINER: flag,
  HOLDPOINT_SECRET: text
    .min(MIN_SECRET, `must have at least ${MIN_SECRET} characters. Make one with: openssl rand -hex 32`)
    .regex(/^[^,;\n]*$/, "may not hold a comma or a semicolon, which separate HOLDPOINT_PREVIOUS_SECRETS."),
  HOLDPOINT_PREVIOUS_SECRETS: list,

  HOLDPOINT_MAX_RETRIES: wholeNumber(0, 100),
  HOLDPOINT_MAX_STEPS: wholeNumber(1, 10_000),
  HOLDPOINT_CONCURRENCY: wholeNumber(1, 1000),
  HOLDPOINT_MAX_RUNS_PER_PERSON: wholeNumber(1, 100_000),
  HOLDPOINT_RETENTION: duration,
  HOLDPOINT_UNDO_WINDOW: parsedWith(
    (value) => (value === "0" || parseFlag(value) === false ? 0 : parseDuration(value)),
    "must be a duration such as 12h or 7 days, or 0 to turn undo off.",
  ),
  HOLDPOINT_UNDO_BUDGET_MB: wholeNumber(10, 1_000_000),
  HOLDPOINT_API_RATE_LIMIT: wholeNumber(1, 1_000_000),
  HOLDPOINT_WEBHOOK_URL: webAddress.refine(
    (url) => !/^\w+:\/*[^/?#]*@/.test(url),
    "may not hold a user or a password. The receiver knows Holdpoint by the signature.",
  ),
  HOLDPOINT_WEBHOOK_SECRET: list.refine(
    (secrets) => secrets.length > 0 && secrets.every((secret) => WEBHOOK_SECRET.test(secret)),
    `must be whsec_ and then at least 16 bytes in base64. ${MAKE_WEBHOOK_SECRET}`,
  ),
  HITL_AUTO_APPROVE: flag,
  HITL_AUTO_DENY: flag,

  HOLDPOINT_URL: webAddress,
  HOLDPOINT_API_KEY: text.regex(/^[!-~]+$/, "holds a space or a character that no key has. Copy it again."),
  HOLDPOINT_EMAIL: text.regex(/^[^\s@]+@[^\s@]+$/, "must be one email address, that of an admin."),
} as const;

export type Variables = { [Name in keyof typeof VARIABLES]?: z.output<(typeof VARIABLES)[Name]> };

/** An empty variable counts as unset, and so does one with a fault. */
export function readVariables(env: Record<string, string | undefined>): { variables: Variables; faults: string[] } {
  const variables: Record<string, unknown> = {};
  const faults: string[] = [];
  for (const [name, schema] of Object.entries(VARIABLES)) {
    const value = env[name]?.trim();
    const parsed = value ? schema.safeParse(value) : undefined;
    if (parsed?.success) variables[name] = parsed.data;
    else if (parsed) faults.push(`${name} ${parsed.error.issues[0]?.message}`);
  }
  return { variables, faults };
}
