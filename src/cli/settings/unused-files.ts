import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Settings } from "./settings.ts";

/** In the folder that docker-compose.yml mounts, so that one `.env` serves with and without containers. */
export const POLICY_PATH = "config/policy.yaml";
const MCP_PATH = "config/mcp.json";

/** A warning for each file that is in its usual place, and is not read because no variable names it. */
export function listUnusedFiles(settings: Settings, { worker }: { worker: boolean }): string[] {
  return [...describeUnusedPolicy(settings), ...(worker ? describeUnusedMcpFile(settings) : [])];
}

export function describeUnusedPolicy({ envFile, policy }: Settings): string[] {
  if (policy.path || !existsSync(join(dirname(envFile), POLICY_PATH))) return [];
  return [`${POLICY_PATH} is not used, so none of its rules applies. Add HOLDPOINT_POLICY=${POLICY_PATH} to .env.`];
}

export function describeUnusedMcpFile({ envFile, mcpConfig }: Settings): string[] {
  if (mcpConfig || !existsSync(join(dirname(envFile), MCP_PATH))) return [];
  return [`${MCP_PATH} is not used, so none of its servers is started. Add HOLDPOINT_MCP_CONFIG=${MCP_PATH} to .env.`];
}
