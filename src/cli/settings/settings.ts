import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { SlackSettings } from "../../bot/start-bot.ts";
import type { PolicyOptions } from "../../shared/operations/policy/policy-source.ts";
import type { UndoLimits } from "../../shared/operations/undo/undo-data.ts";
import type { WebhookTarget } from "../../shared/operations/webhooks/post-webhook.ts";
import { isPostgres } from "../../tools/database/database-url.ts";
import type { OpenAiOptions } from "../../worker/planners/openai/planner.ts";
import { type Environment, readEnvFile } from "./env-file.ts";
import { MAKE_WEBHOOK_SECRET, readVariables, VARIABLES, type Variables } from "./variables.ts";

const DAY_MS = 24 * 60 * 60_000;

/** The environment variables and the working directory that a command runs with. */
export interface CommandContext {
  env: Environment;
  cwd: string;
}

/** The variables, with their defaults filled in and their paths made absolute. */
export interface Settings {
  /** The process's variables, and those of `.env` that it does not set. */
  env: Environment;
  envFile: string;
  dataDir: string;
  /** Undefined: the working directory. */
  backupDir: string | undefined;
  isInContainer: boolean;
  secret: string | undefined;
  previousSecrets: string[];
  redisUrl: string | undefined;
  host: string;
  port: number;
  publicUrl: string | undefined;
  logLevel: string | undefined;
  slackCommand: string;
  slack: SlackSettings | undefined;
  /** Undefined: the offline planner. */
  model: (Omit<OpenAiOptions, "model"> & { model: string | undefined }) | undefined;
  policy: PolicyOptions;
  mcpConfig: string | undefined;
  instructionsFile: string | undefined;
  /** Undefined: the sample. */
  workspace: string | undefined;
  databaseUrl: string | undefined;
  rehearsalMs: number | undefined;
  harmlessFunctions: string[] | undefined;
  maxRetries: number;
  maxSteps: number;
  concurrency: number;
  maxRunsPerPerson: number;
  retentionMs: number;
  undo: UndoLimits;
  apiRateLimit: number;
  webhook: WebhookTarget | undefined;
  script: "approve" | "deny" | undefined;
}

export function readSettings({ env: real, cwd }: CommandContext): { settings: Settings; faults: string[] } {
  const envFile = join(cwd, ".env");
  const file = readEnvFile(envFile, Object.keys(VARIABLES));
  const env = { ...file.values, ...real };
  const { variables: set, faults } = readVariables(env);
  if (set.HITL_AUTO_APPROVE && set.HITL_AUTO_DENY)
    faults.push("HITL_AUTO_APPROVE and HITL_AUTO_DENY are both set. Keep one.");
  const { HOLDPOINT_WEBHOOK_URL: webhookUrl, HOLDPOINT_WEBHOOK_SECRET: webhookSecrets } = set;
  if (webhookUrl && !env.HOLDPOINT_WEBHOOK_SECRET?.trim())
    faults.push(`HOLDPOINT_WEBHOOK_URL needs HOLDPOINT_WEBHOOK_SECRET. ${MAKE_WEBHOOK_SECRET}`);

  const resolvePath = (path: string | undefined): string | undefined =>
    path && resolve(cwd, path.replace(/^~(?=$|[\\/])/, homedir));
  const database = set.HOLDPOINT_DATABASE_URL;
  const slackCommand = set.SLACK_COMMAND ?? "/agent";
  const retentionMs = set.HOLDPOINT_RETENTION ?? 30 * DAY_MS;
  const settings: Settings = {
    env,
    envFile,
    dataDir: resolvePath(set.HOLDPOINT_DATA_DIR) ?? join(cwd, ".holdpoint"),
    backupDir: resolvePath(set.HOLDPOINT_BACKUP_DIR),
    isInContainer: set.HOLDPOINT_CONTAINER ?? false,
    secret: set.HOLDPOINT_SECRET,
    previousSecrets: set.HOLDPOINT_PREVIOUS_SECRETS ?? [],
    redisUrl: set.REDIS_URL,
    host: set.HOST ?? "127.0.0.1",
    port: set.PORT ?? 3000,
    publicUrl: set.HOLDPOINT_PUBLIC_URL?.replace(/\/+$/, ""),
    logLevel: set.LOG_LEVEL,
    slackCommand,
    slack: readSlackSettings(set, slackCommand),
    model: readModelSettings(set),
    policy: { path: resolvePath(set.HOLDPOINT_POLICY), approvers: set.HOLDPOINT_APPROVERS ?? [] },
    mcpConfig: resolvePath(set.HOLDPOINT_MCP_CONFIG),
    instructionsFile: resolvePath(set.HOLDPOINT_INSTRUCTIONS),
    workspace: resolvePath(set.HOLDPOINT_WORKSPACE),
    databaseUrl: database && isPostgres(database) ? database : resolvePath(database),
    rehearsalMs: set.HOLDPOINT_REHEARSAL_TIMEOUT,
    harmlessFunctions: set.HOLDPOINT_HARMLESS_FUNCTIONS,
    maxRetries: set.HOLDPOINT_MAX_RETRIES ?? 3,
    maxSteps: set.HOLDPOINT_MAX_STEPS ?? 25,
    concurrency: set.HOLDPOINT_CONCURRENCY ?? 16,
    maxRunsPerPerson: set.HOLDPOINT_MAX_RUNS_PER_PERSON ?? 50,
    retentionMs,
    undo: {
      // An undo needs the run that made the change.
      windowMs: Math.min(set.HOLDPOINT_UNDO_WINDOW ?? 7 * DAY_MS, retentionMs),
      budgetBytes: (set.HOLDPOINT_UNDO_BUDGET_MB ?? 256) * 1024 * 1024,
    },
    apiRateLimit: set.HOLDPOINT_API_RATE_LIMIT ?? 600,
    webhook: webhookUrl && webhookSecrets ? { url: webhookUrl, secrets: webhookSecrets } : undefined,
    script: set.HITL_AUTO_APPROVE ? "approve" : set.HITL_AUTO_DENY ? "deny" : undefined,
  };
  return { settings, faults: [...file.faults, ...faults] };
}

function readSlackSettings(set: Variables, command: string): SlackSettings | undefined {
  const { SLACK_BOT_TOKEN: botToken, SLACK_APP_TOKEN: appToken, SLACK_SIGNING_SECRET: signingSecret } = set;
  const overHttp = signingSecret ? ({ type: "http", signingSecret } as const) : undefined;
  const transport = appToken ? ({ type: "socket", appToken } as const) : overHttp;
  if (!botToken || !transport) return undefined;
  const apiUrl = (set.SLACK_API_URL ?? "https://slack.com/api").replace(/\/*$/, "/");
  const { HOLDPOINT_APPROVAL_CHANNEL: approvalChannel, HOLDPOINT_ALLOW_SHARED_CHANNELS: allowed = [] } = set;
  return { botToken, transport, apiUrl, command, approvalChannel, allowedSharedChannels: allowed };
}

function readModelSettings(set: Variables): Settings["model"] {
  const { OPENAI_API_KEY: apiKey, OPENAI_BASE_URL: baseUrl } = set;
  if (!baseUrl && (!apiKey || apiKey === "sk-fake")) return undefined;
  return {
    apiKey,
    baseUrl: baseUrl ?? "https://api.openai.com/v1",
    api: set.OPENAI_API,
    model: set.OPENAI_MODEL,
    maxTokens: set.HOLDPOINT_MAX_TOKENS,
    timeoutMs: set.HOLDPOINT_MODEL_TIMEOUT,
    contextTokens: set.HOLDPOINT_MODEL_CONTEXT,
  };
}
