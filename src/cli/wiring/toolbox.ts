import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Logger } from "../../shared/base/log.ts";
import { ensureSampleDatabase, ensureSampleWorkspace } from "../../tools/samples.ts";
import type { ToolSettings } from "../../tools/serve.ts";
import type { Toolbox } from "../../worker/mcp/common/toolbox.ts";
import { createToolbox } from "../../worker/mcp/create-toolbox.ts";
import type { Config } from "../settings/config.ts";
import { ensureDataDir } from "../settings/data-dir.ts";

/**
 * Opens the bundled tool server and the servers of the MCP file. The bundled one uses the samples unless a workspace or
 * a database is set.
 */
export async function openToolbox(
  { settings, mcpServers }: Pick<Config, "settings" | "mcpServers">,
  log: Logger,
): Promise<Toolbox> {
  const { dataDir, envFile, mcpConfig, policy, rehearsalMs, harmlessFunctions } = settings;
  const { workspace = join(dataDir, "workspace"), databaseUrl = join(dataDir, "sample.db") } = settings;
  if (!settings.workspace || !settings.databaseUrl) ensureDataDir(dataDir);
  if (!settings.workspace) await ensureSampleWorkspace(workspace);
  if (!settings.databaseUrl) await ensureSampleDatabase(databaseUrl);

  // A workspace inside the data folder is allowed, so the sensitive paths in that folder are listed one by one.
  const offLimits = [
    dataDir,
    join(dataDir, "secret"),
    join(dataDir, "redis"),
    envFile,
    policy.path ?? [],
    mcpConfig ?? [],
    settings.instructionsFile ?? [],
  ].flat();
  const tools: ToolSettings = { workspace, databaseUrl, offLimits, rehearsalMs, harmlessFunctions };
  const script = fileURLToPath(new URL("../../../dist/cli/tool-server.js", import.meta.url));
  const forPostgres = Object.entries(settings.env).filter(([name]) => /^(PG[A-Z_]+|NODE_EXTRA_CA_CERTS)$/.test(name));
  const env = { ...Object.fromEntries(forPostgres), HOLDPOINT_TOOL_SETTINGS: JSON.stringify(tools) };
  return createToolbox({ bundled: { command: process.execPath, args: [script], env }, servers: mcpServers, log });
}
