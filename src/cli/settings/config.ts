import { statSync } from "node:fs";
import { ConfigError } from "../../shared/base/errors.ts";
import { readConfigFile } from "../../shared/base/text/config-file.ts";
import { openPolicySource, type PolicySource } from "../../shared/operations/policy/policy-source.ts";
import { isPostgres } from "../../tools/database/database-url.ts";
import { type McpServerConfig, readMcpConfig } from "../../worker/mcp/config/read-config.ts";
import { type CommandContext, readSettings, type Settings } from "./settings.ts";

/** The roles that a process will have, which decide the settings that it needs. */
export interface ProcessRoles {
  bot?: boolean;
  worker?: boolean;
  /** A long-running process that serves other people than the one who started it. */
  service?: boolean;
}

/** The settings, and the files that they name. */
export interface Config {
  settings: Settings;
  policy: PolicySource;
  mcpServers: McpServerConfig[];
  instructions?: string;
}

/** Throws one `ConfigError` that lists every problem, so that they can all be fixed at once. */
export function loadConfig(context: CommandContext, roles: ProcessRoles = {}): Config {
  const { config, faults } = readConfig(context, roles);
  if (faults.length > 0) throw new ConfigError(faults);
  return config;
}

/** What could be read, and what is wrong with the rest. */
export function readConfig(context: CommandContext, roles: ProcessRoles): { config: Config; faults: string[] } {
  const { settings, faults } = readSettings(context);
  // Connections read these from the process, as other programs do, so those of `.env` are put there.
  for (const name of ["HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"]) {
    if (settings.env[name]) context.env[name] = settings.env[name];
  }
  const attempt = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      faults.push(...error.faults);
      return undefined;
    }
  };

  const policy = openPolicySource(settings.policy);
  const current = roles.bot || roles.worker ? attempt(() => policy.current()) : undefined;
  if (roles.bot) faults.push(...slackFaults(settings, current?.namesApprovers));
  if (roles.worker) faults.push(...targetFaults(settings));
  if (roles.service && settings.script) {
    const name = `HITL_AUTO_${settings.script.toUpperCase()}`;
    faults.push(`${name} is only for "holdpoint run" in scripts. Unset it: a service leaves decisions to people.`);
  }
  const { mcpConfig, instructionsFile, env } = settings;
  const instructions = roles.worker && instructionsFile ? attempt(() => readConfigFile(instructionsFile)) : undefined;
  const mcpServers = (roles.worker && mcpConfig && attempt(() => readMcpConfig(mcpConfig, env))) || [];
  return { config: { settings, policy, mcpServers, instructions }, faults };
}

function slackFaults({ env }: Settings, namesApprovers: boolean | undefined): string[] {
  const has = (name: string): boolean => Boolean(env[name]?.trim());
  const transport = ["SLACK_APP_TOKEN", "SLACK_SIGNING_SECRET"].find(has);
  // The signing secret may come first: Slack checks the bot's address before the app is installed.
  if (!has("SLACK_BOT_TOKEN"))
    return has("SLACK_APP_TOKEN") ? ["SLACK_APP_TOKEN is set, and SLACK_BOT_TOKEN is not. Set both, or neither."] : [];
  const faults: string[] = [];
  if (!transport)
    faults.push("SLACK_BOT_TOKEN needs SLACK_APP_TOKEN (for Socket Mode) or SLACK_SIGNING_SECRET (for HTTP). Set one.");
  if (namesApprovers === false) {
    faults.push(
      "Slack is on, and nobody is named to approve. Set HOLDPOINT_APPROVERS to Slack ids or emails, or name approvers in the policy.",
    );
  }
  return faults;
}

function targetFaults({ workspace, databaseUrl }: Settings): string[] {
  const faults: string[] = [];
  if (workspace && getPathKind(workspace) !== "folder") {
    faults.push(
      `HOLDPOINT_WORKSPACE: there is no folder ${workspace}. Create it, or unset the variable to use the samples.`,
    );
  }
  if (databaseUrl && !isPostgres(databaseUrl) && getPathKind(databaseUrl) !== "file") {
    faults.push(
      `HOLDPOINT_DATABASE_URL: there is no file ${databaseUrl}. Check the path, or unset the variable to use the sample.`,
    );
  }
  return faults;
}

function getPathKind(path: string): "folder" | "file" | undefined {
  try {
    return statSync(path).isDirectory() ? "folder" : "file";
  } catch {
    return undefined;
  }
}
