import type { Logger } from "pino";
import { ConfigError, messageOf } from "../../shared/errors.ts";
import { oneLine } from "../../shared/text/clip.ts";
import { TIMING, type Timing } from "./limits.ts";
import { serverNameFault, splitName } from "./names.ts";
import { Server } from "./server.ts";
import type { McpServerConfig } from "./server-config.ts";
import type { Tool, Toolbox } from "./toolbox.ts";

interface ToolboxOptions {
  bundled: { command: string; args: string[]; env: Record<string, string> };
  servers: McpServerConfig[];
  log: Logger;
  timing?: Partial<Timing>;
}

/** Nothing is started until the first `list` or `call`. */
export function createToolbox(options: ToolboxOptions): Toolbox {
  const timing = { ...TIMING, ...options.timing };
  const serve = (config: McpServerConfig, bundled: boolean): Server =>
    new Server(config, { bundled, timing, log: options.log.child({ server: config.name }) });

  const bundled = serve({ ...options.bundled, type: "stdio", name: "(bundled)", trusted: false }, true);
  const others = new Map<string, Server>();
  for (const config of options.servers) {
    const fault = others.has(config.name) ? "is used twice" : serverNameFault(config.name);
    if (fault) throw new ConfigError([`The MCP server name "${config.name}" ${fault}. Rename the server.`]);
    others.set(config.name, serve(config, false));
  }
  const all = [bundled, ...others.values()];

  // The children are out of the terminal's reach, so an exit without `close` has to tell them itself.
  const abandon = (): void => {
    for (const server of all) server.supervisor.abandon();
  };
  process.once("exit", abandon);

  function find(name: string): { server?: Server; tool: string } {
    const { server: owner, tool } = splitName(name);
    return { server: owner === undefined ? bundled : others.get(owner), tool };
  }

  async function list(): Promise<Tool[]> {
    const lists = await Promise.all([
      bundled.supervisor.session().then(() => bundled.tools()),
      ...[...others.values()].map((server) => server.tools()),
    ]);
    return lists.flat();
  }

  return {
    async list(wanted) {
      const tools = await list();
      if (wanted === undefined || tools.some(({ name }) => name === wanted)) return tools;
      await find(wanted).server?.supervisor.wake();
      return list();
    },

    async connect(name, signal) {
      const { server, tool } = find(name);
      if (!server) return { fault: noSuchTool(name) };
      return server.connect(tool, signal).catch((error: unknown) => ({ fault: messageOf(error) }));
    },

    async call(name, args, callOptions = {}) {
      const { server, tool } = find(name);
      if (!server) return { type: "unsent", text: noSuchTool(name) };
      try {
        return await server.call(tool, args, callOptions);
      } catch (error) {
        return {
          type: "unknown",
          text: `The answer could not be read (${messageOf(error)}). The call may have taken effect.`,
        };
      }
    },

    async faultOf(name) {
      return others
        .get(name)
        ?.supervisor.session()
        .then(() => undefined, messageOf);
    },

    async close() {
      await Promise.all(all.map((server) => server.supervisor.close()));
      process.off("exit", abandon);
    },
  };
}

function noSuchTool(name: string): string {
  return `No MCP server has a tool named "${oneLine(name, 100)}".`;
}
