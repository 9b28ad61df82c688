import type { Logger } from "pino";
import { ConfigError, errorMessage } from "../../shared/base/errors.ts";
import { callTool, connectToTool, listRoutedTools, type ServerRoutes } from "./client/routing.ts";
import { DEFAULT_TIMING, type McpTiming } from "./common/limits.ts";
import { checkServerName } from "./common/tool-names.ts";
import type { Toolbox } from "./common/toolbox.ts";
import { canLogIn, type McpServerConfig } from "./config/server-config.ts";
import { Credentials, type CredentialsDependencies } from "./oauth/credentials.ts";
import { createRunToolbox } from "./run-toolbox.ts";
import { HandOverTimer } from "./sessions/hand-overs.ts";
import { SessionPool } from "./sessions/pool.ts";

interface ToolboxOptions {
  bundled: { command: string; args: string[]; env: Record<string, string> };
  servers: McpServerConfig[];
  log: Logger;
  /** Where the logins to servers are kept. Without it, none is used. */
  openStore?: CredentialsDependencies["openStore"];
  timing?: Partial<McpTiming>;
}

/** Nothing is started until the first `list` or `call`. */
export function createToolbox(options: ToolboxOptions): Toolbox {
  const timing = { ...DEFAULT_TIMING, ...options.timing };
  const { openStore, log } = options;
  const credentials = new Map(
    options.servers
      .filter(canLogIn)
      .map((config) => [
        config.name,
        openStore && new Credentials(config, { openStore, log: log.child({ server: config.name }) }),
      ]),
  );
  const serve = (config: McpServerConfig, bundled: boolean): SessionPool =>
    new SessionPool(config, {
      bundled,
      timing,
      log: log.child({ server: config.name }),
      credentials: credentials.get(config.name),
      // The bundled server asks the worker questions while it holds its locks, which only the older revisions allow.
      known: bundled ? { era: "legacy" } : {},
    });

  const bundled = serve({ ...options.bundled, type: "stdio", name: "(bundled)", trusted: false, shared: true }, true);
  const pools = new Map<string | undefined, SessionPool>([[undefined, bundled]]);
  for (const config of options.servers) {
    const fault = pools.has(config.name) ? "is used twice" : checkServerName(config.name);
    if (fault) throw new ConfigError([`The MCP server name "${config.name}" ${fault}. Rename the server.`]);
    pools.set(config.name, serve(config, false));
  }

  // The children are out of the terminal's reach, so an exit without `close` has to tell them itself.
  const abandon = (): void => {
    for (const pool of pools.values()) pool.abandon();
  };
  process.once("exit", abandon);

  const routes: ServerRoutes = new Map([...pools].map(([name, pool]) => [name, pool.common]));
  const handOvers = new HandOverTimer(timing.handOverMs);
  const toolbox: Toolbox = {
    list: (wanted) => listRoutedTools(routes, wanted),
    connect: (name, signal, listedAfter) => connectToTool(routes, name, signal, listedAfter),
    call: (name, args, callOptions) => callTool(routes, name, args, callOptions),
    forRun: (trace, stopping, isDenied) => ({
      ...toolbox,
      ...createRunToolbox(pools, handOvers, trace, stopping, isDenied),
    }),

    async checkServer(name) {
      return pools
        .get(name)
        ?.spare.supervisor.session()
        .then(() => undefined, errorMessage);
    },

    listMissingLogins: () =>
      new Map(
        [...pools.values()].flatMap(({ config: { name }, spare }) => {
          const login = spare.supervisor.missingLogin;
          return login ? [[name, `The MCP server "${name}" ${login.message}.`]] : [];
        }),
      ),

    async close() {
      await Promise.all([...pools.values()].map((pool) => pool.close()));
      await Promise.all([...credentials.values()].map((each) => each?.close()));
      process.off("exit", abandon);
    },
  };
  return toolbox;
}
