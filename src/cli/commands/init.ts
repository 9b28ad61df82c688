import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { newSecret } from "../settings/data-dir.ts";
import { readSettings, type Surroundings } from "../settings/settings.ts";

const POLICY = "policy.yaml";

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

const NEXT = `To connect Slack:
  1. At https://api.slack.com/apps choose Create New App, then From a manifest, and paste what "holdpoint manifest" prints.
  2. Under Install App, install it, and copy the Bot User OAuth Token to SLACK_BOT_TOKEN in .env.
  3. Under Basic Information, generate an app-level token with connections:write, and copy it to SLACK_APP_TOKEN.
  4. Set HOLDPOINT_APPROVERS to your email in Slack.
  5. Run "holdpoint start", invite the app to a channel, and type: /agent delete the q1 sales file
`;

/** Writes `.env` and a policy. A file that is already there is left as it is. */
export function init(surroundings: Surroundings): number {
  const { settings } = readSettings(surroundings);
  const generated = join(settings.dataDir, "secret");
  // What was stored before must still open.
  const secret = settings.secret ?? (existsSync(generated) ? readFileSync(generated, "utf8").trim() : newSecret());
  const env = readFileSync(new URL("../../../.env.example", import.meta.url), "utf8")
    .replace(/^#? ?HOLDPOINT_SECRET=.*$/m, () => `HOLDPOINT_SECRET='${secret}'`)
    .replace(/^#? ?HOLDPOINT_POLICY=.*$/m, `HOLDPOINT_POLICY=${POLICY}`);

  const lines = [
    create(join(surroundings.cwd, ".env"), env, 0o600)
      ? "Wrote .env. It holds the secret: keep it out of git."
      : "Kept .env as it is.",
    create(join(surroundings.cwd, POLICY), STARTER_POLICY, 0o644) ? `Wrote ${POLICY}.` : `Kept ${POLICY} as it is.`,
    ...(readSettings(surroundings).settings.policy.path ? [] : [`To use it, add HOLDPOINT_POLICY=${POLICY} to .env.`]),
  ];
  process.stdout.write(`${lines.join("\n")}\n\n${NEXT}`);
  return 0;
}

function create(path: string, text: string, mode: number): boolean {
  if (existsSync(path)) return false;
  writeFileSync(path, text, { mode, flag: "wx" });
  return true;
}
