import { statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { DEFAULT_URL } from "../../sdk/http-client.ts";
import { Access } from "../../sdk/mcp/api-key-provider.ts";
import { ConfigError, errorMessage } from "../../shared/base/errors.ts";
import { visible } from "../../shared/base/text/visible.ts";
import { configFolder } from "../settings/config-folder.ts";
import { readEnvFile } from "../settings/env-file.ts";
import type { Surroundings } from "../settings/settings.ts";
import { readVariables } from "../settings/variables.ts";

const USED = ["HOLDPOINT_URL", "HOLDPOINT_API_KEY", "HOLDPOINT_EMAIL"];

/** Standard output belongs to the protocol. */
export function say(line: string): void {
  process.stderr.write(`holdpoint: ${visible(line)}\n`);
}

/** An MCP client starts these commands in any folder, so only faults in their own three settings stop them. */
export function accessFor({ env: real, cwd }: Surroundings, role: string): Access {
  const path = join(cwd, ".env");
  // In a Python project, `.env` may be a folder.
  const file = statSync(path, { throwIfNoEntry: false })?.isFile() ? readEnvFile(path, USED) : undefined;
  const env = { ...file?.values, ...real };
  const { variables, faults } = readVariables(Object.fromEntries(USED.map((name) => [name, env[name]])));
  faults.unshift(...(file?.faults ?? []).filter((fault) => USED.some((name) => fault.includes(name))));
  if (faults.length > 0) throw new ConfigError(faults);

  try {
    return new Access({
      url: variables.HOLDPOINT_URL ?? DEFAULT_URL,
      apiKey: variables.HOLDPOINT_API_KEY,
      email: variables.HOLDPOINT_EMAIL,
      clientName: `${role} on ${hostname()}`.slice(0, 60),
      keyFolder: configFolder(real),
      say,
    });
  } catch (error) {
    throw new ConfigError([errorMessage(error)]);
  }
}
