import { sha256 } from "../../shared/base/wire/canonical.ts";
import type { Policy } from "../../shared/rules/policy/policy.ts";
import type { Config } from "../settings/config.ts";
import { locateTargets } from "../settings/targets.ts";

export type Role = "bot" | "worker";

/** Something that each process checks with its own settings. */
export interface Part {
  name: "Policy" | "Slack" | "Model" | "Tools" | "Backups";
  /** Undefined: both. */
  role?: Role;
  variables: RegExp;
  /** Nothing is said of it unless it is set. */
  isOptional?: true;
  readSettings(config: Config): unknown;
}

export const PARTS: Part[] = [
  {
    name: "Policy",
    variables: /^HOLDPOINT_(POLICY|APPROVERS)\b/,
    readSettings: (config) => readPolicy(config)?.digest,
  },
  {
    name: "Slack",
    role: "bot",
    variables: /^(SLACK_|HOLDPOINT_(APPROVAL_CHANNEL|ALLOW_SHARED_CHANNELS)\b)/,
    readSettings: ({ settings }) => settings.slack,
  },
  { name: "Model", role: "worker", variables: /^OPENAI_/, readSettings: ({ settings }) => settings.model },
  {
    name: "Tools",
    role: "worker",
    variables: /^HOLDPOINT_(WORKSPACE|DATABASE_URL|MCP_CONFIG)\b/,
    readSettings: ({ settings, mcpServers }) => [locateTargets(settings), mcpServers],
  },
  {
    name: "Backups",
    role: "bot",
    variables: /^HOLDPOINT_BACKUP_DIR\b/,
    isOptional: true,
    readSettings: ({ settings }) => settings.backupDir,
  },
];

/** Long enough to tell two sets of settings apart, and too short to give a secret among them away. */
export function fingerprint(part: Part, config: Config): string {
  return sha256(JSON.stringify([part.readSettings(config)])).slice(-8);
}

/** Undefined while it is broken. */
export function readPolicy({ policy }: Pick<Config, "policy">): Policy | undefined {
  try {
    return policy.current();
  } catch {
    return undefined;
  }
}
