import { Gateway } from "../../sdk/mcp/gateway.ts";
import type { ProxiedServer } from "../../sdk/mcp/messages.ts";
import { HoldpointError } from "../../shared/base/errors.ts";
import { DEFAULT_TIMING } from "../../worker/mcp/common/limits.ts";
import { checkServerName } from "../../worker/mcp/common/tool-names.ts";
import { waitAtMost } from "../../worker/mcp/common/wait.ts";
import type { CommandContext } from "../settings/settings.ts";
import { createMcpAccess, logToStderr } from "../wiring/mcp-access.ts";
import { readFromClient, writeToClient } from "../wiring/mcp-stdio.ts";
import { startProxiedProcess } from "../wiring/proxied-process.ts";
import { createStopSignal, whenAborted } from "../wiring/signals.ts";

interface ProxyFlags {
  name?: string;
  url?: string;
  header?: string[];
}

/** Runs an MCP server behind the gateway, until either side leaves. */
export async function mcpProxyCommand(context: CommandContext, command: string[], flags: ProxyFlags): Promise<number> {
  const fault = findFault(command, flags);
  if (fault) throw new HoldpointError(fault);
  const { name, url, header: headers = [] } = flags;
  const access = createMcpAccess(context, "MCP proxy");
  const stop = createStopSignal();

  const gateway = new Gateway({
    ...{ access, name, say: logToStderr, toClient: writeToClient },
    toServer: (message, tool) => server.send(message, tool),
  });
  const onLine = (line: string): void => gateway.fromServer(line);
  const server: ProxiedServer =
    url === undefined
      ? await startProxiedProcess(context, command, onLine)
      : (await import("../wiring/proxied-remote.ts")).connectProxiedRemote(context, { url, headers }, onLine);

  const clientLeft = readFromClient(access, (line) => gateway.fromClient(line));
  const serverLeftFirst = await Promise.race([clientLeft, whenAborted(stop), server.left.then(() => true)]);
  const [, end] = await Promise.all([waitAtMost(DEFAULT_TIMING.stopMs, gateway.close()), server.stop()]);
  if (!serverLeftFirst || !end) return 0;
  logToStderr(`The server ended (${end.how}).`);
  return end.code;
}

function findFault(command: string[], { name, url, header }: ProxyFlags): string | undefined {
  if (url === undefined && command.length === 0)
    return "Name the server: write its command after --, or its address after --url.";
  if (url !== undefined && command.length > 0)
    return 'Give --url or a command, and not both. Put a header in quotes, as in --header "Name: value".';
  if (url === undefined && header) return "--header needs --url. A command gets its credentials from the environment.";
  const fault = name === undefined ? undefined : checkServerName(name);
  return fault && `--name ${fault}.`;
}
