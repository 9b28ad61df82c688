import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildManifestLink, buildSlackManifest } from "../../bot/slack/manifest.ts";
import { errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { suggestTask } from "../prompt/suggest-task.ts";
import { findSecret, newSecret } from "../settings/data-dir.ts";
import { type CommandContext, readSettings } from "../settings/settings.ts";
import { POLICY_PATH } from "../settings/unused-files.ts";
import { refuseIfSecretIsLost } from "../wiring/existing-redis.ts";

const AGENT_POLICY = new URL("../../../examples/policies/coding-agents.yaml", import.meta.url);

const STARTER_POLICY = `# Which calls need whose approval. Check this file with "holdpoint policy check".
# With no rule, reading runs freely, and everything else waits for the default approvers.

# approvers: [you@example.com]    # unless HOLDPOINT_APPROVERS names them
default_timeout: 24h

rules:                            # the first match wins
  - tool: [delete_file, delete_db_record]
    require_approval: true
    risk_level: high
    remind_after: 1h

  # - tool: write_file
  #   when: args.path.startsWith("tmp/")
  #   auto_approve: true
`;

const describeSlackSteps = (example: string): string => `To connect Slack:
  1. Open the link below, choose your workspace, and create the app.
     For another name or for HTTP, see "holdpoint manifest --help".
  2. Under Install App, install it, and copy the Bot User OAuth Token to
     SLACK_BOT_TOKEN in .env.
  3. Under Basic Information, generate an app-level token with
     connections:write, and copy it to SLACK_APP_TOKEN.
  4. Set HOLDPOINT_APPROVERS to the email of your Slack account.
  5. Run "holdpoint start", invite the app to a channel, and type:
     ${example}
`;

/** Writes `.env` and a policy. A file that is already there is left as it is, and so is the choice of another policy. */
export async function initCommand(context: CommandContext, { codingAgents = false } = {}): Promise<number> {
  const { settings } = readSettings(context);
  const starter = join(context.cwd, POLICY_PATH);
  const policy = settings.policy.path ?? starter;
  const named = policy === starter ? POLICY_PATH : policy;
  // Keep an existing secret, or the data sealed with it could no longer be read.
  if (!existsSync(settings.envFile)) await refuseIfSecretIsLost(settings, { needsRedis: false });
  const secret = findSecret(settings) ?? newSecret();
  const env = readFileSync(new URL("../../../.env.example", import.meta.url), "utf8")
    .replace(/^#? ?HOLDPOINT_SECRET=.*$/m, () => `HOLDPOINT_SECRET='${secret}'`)
    .replace(/^#? ?HOLDPOINT_POLICY=.*$/m, () => `HOLDPOINT_POLICY='${named}'`);

  const agentRules = codingAgents ? readAgentRules() : "";
  // If another policy is configured and missing, that stays an error: the starter policy must not replace it.
  const wrotePolicy = policy === starter && writeIfMissing(starter, STARTER_POLICY + agentRules, 0o644);
  const wroteEnv = writeIfMissing(settings.envFile, env, 0o600);
  const lines = [
    wroteEnv ? "Wrote .env. It holds the secret: back it up, and keep it out of git." : "Kept .env as it is.",
    wrotePolicy ? `Wrote ${named}.` : `Kept the policy, ${named}.`,
    ...(codingAgents && !wrotePolicy
      ? [`Copy the rules for coding agents into it from ${fileURLToPath(AGENT_POLICY)}.`]
      : []),
    ...(wroteEnv || settings.policy.path ? [] : [`To use it, add HOLDPOINT_POLICY=${POLICY_PATH} to .env.`]),
  ];
  const link = buildManifestLink(buildSlackManifest({ name: "Holdpoint", command: settings.slackCommand }));
  const steps = describeSlackSteps(`${settings.slackCommand} ${suggestTask(settings).task}`);
  process.stdout.write(`${lines.join("\n")}\n\n${steps}\n${link}\n`);
  return 0;
}

/** The items of its list of rules, to go on with that of the starter policy. */
function readAgentRules(): string {
  const rules = readFileSync(AGENT_POLICY, "utf8").replace(/^.*?^rules:\r?\n/ms, "");
  return `\n  # The rules below are for Claude Code, Codex and Gemini CLI. What they do not list asks.\n\n${rules}`;
}

function writeIfMissing(path: string, text: string, mode: number): boolean {
  if (existsSync(path)) return false;
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { mode, flag: "wx" });
  } catch (error) {
    throw new HoldpointError(`Cannot write ${path} (${errorMessage(error)}). Run this in a folder that you can write.`);
  }
  return true;
}
