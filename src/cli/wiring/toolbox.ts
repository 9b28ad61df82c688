import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Logger } from "../../shared/base/log.ts";
import type { Store } from "../../shared/store/store.ts";
import { ensureSampleDatabase, ensureSampleWorkspace } from "../../tools/samples.ts";
import type { ToolSettings } from "../../tools/serve.ts";
import type { Toolbox } from "../../worker/mcp/common/toolbox.ts";
import { createToolbox } from "../../worker/mcp/create-toolbox.ts";
import type { Config } from "../settings/config.ts";
import { ensureDataDir } from "../settings/data-dir.ts";
import { locateTargets } from "../settings/targets.ts";
import { CleanupStack } from "./cleanup-stack.ts";
import { type CoreServices, openCoreServices } from "./core-services.ts";

/**
 * Opens the bundled tool server and the servers of the MCP file. The bundled one uses the samples unless a workspace or
 * a database is set. Without a `store`, Redis is opened only once a server's login is looked for.
 */
export async function openToolbox(config: Config, log: Logger, store?: Store): Promise<Toolbox> {
  const { settings, mcpServers } = config;
  const { dataDir, envFile, mcpConfig, policy, rehearsalMs, harmlessFunctions } = settings;
  const { workspace, databaseUrl } = locateTargets(settings);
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
  const bundled = { command: process.execPath, args: [script], env };
  if (store) return createToolbox({ bundled, servers: mcpServers, log, openStore: async () => store });

  const cleanup = new CleanupStack();
  const options = { log: { stream: { write() {} } }, memory: "refuse", skipsMarkers: true } as const;
  let opening: Promise<CoreServices> | undefined;
  const openStore = async (): Promise<Store> => {
    opening ??= openCoreServices(config, options, cleanup);
    return (await opening).store;
  };
  const toolbox = createToolbox({ bundled, servers: mcpServers, log, openStore });
  return { ...toolbox, close: () => toolbox.close().finally(() => cleanup.close()) };
}
