import { statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { DEFAULT_URL } from "../../sdk/http-client.ts";
import { ApiKeyProvider } from "../../sdk/mcp/api-key-provider.ts";
import type { KeyScope } from "../../sdk/mcp/key-file.ts";
import { ConfigError, errorMessage } from "../../shared/base/errors.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { getUserConfigFolder } from "../settings/config-folder.ts";
import { type Environment, readEnvFile } from "../settings/env-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { readVariables } from "../settings/variables.ts";

const MCP_VARIABLES = ["HOLDPOINT_URL", "HOLDPOINT_API_KEY", "HOLDPOINT_EMAIL"];

/** Standard output is reserved for MCP messages. */
export function logToStderr(line: string): void {
  process.stderr.write(`holdpoint: ${escapeInvisible(line)}\n`);
}

/** What a server behind the proxy may be given. */
export function withoutOwnSettings(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !/^HOLDPOINT_/i.test(name)));
}

/** An MCP client starts these commands in any folder, so only faults in their own three settings stop them. */
export function createMcpAccess(
  { env: real, cwd }: CommandContext,
  role: string,
  scope: KeyScope = "approvals",
): ApiKeyProvider {
  const path = join(cwd, ".env");
  // In a Python project, `.env` may be a folder.
  const file = statSync(path, { throwIfNoEntry: false })?.isFile() ? readEnvFile(path, MCP_VARIABLES) : undefined;
  const env = { ...file?.values, ...real };
  const { variables, faults } = readVariables(Object.fromEntries(MCP_VARIABLES.map((name) => [name, env[name]])));
  faults.unshift(...(file?.faults ?? []).filter((fault) => MCP_VARIABLES.some((name) => fault.includes(name))));
  if (faults.length > 0) throw new ConfigError(faults);

  try {
    return new ApiKeyProvider({
      url: variables.HOLDPOINT_URL ?? DEFAULT_URL,
      apiKey: variables.HOLDPOINT_API_KEY,
      email: variables.HOLDPOINT_EMAIL,
      clientName: `${role} on ${hostname()}`.slice(0, 60),
      scope,
      keyFolder: getUserConfigFolder(real),
      say: logToStderr,
    });
  } catch (error) {
    throw new ConfigError([errorMessage(error)]);
  }
}
