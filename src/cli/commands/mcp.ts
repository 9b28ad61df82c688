import { join } from "node:path";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { createApprovalServer } from "../../sdk/mcp/approval-server.ts";
import { LineTransport } from "../../sdk/mcp/line-transport.ts";
import { ToolsServer } from "../../sdk/mcp/tools-server.ts";
import { UnansweredCalls } from "../../sdk/mcp/unanswered-calls.ts";
import { waitAtMost } from "../../worker/mcp/common/wait.ts";
import { getUserConfigFolder } from "../settings/config-folder.ts";
import type { CommandContext } from "../settings/settings.ts";
import { createMcpAccess, logToStderr } from "../wiring/mcp-access.ts";
import { readFromClient, writeToClient } from "../wiring/mcp-stdio.ts";
import { createStopSignal, whenAborted } from "../wiring/signals.ts";

const WITHDRAW_MS = 2_000;

/** Serves the approval tools, or the worker's, on standard input and output, until the client leaves. */
export async function mcpCommand(
  context: CommandContext,
  version: string,
  { tools }: { tools?: boolean },
): Promise<number> {
  const access = tools ? createMcpAccess(context, "MCP tools", "calls") : createMcpAccess(context, "MCP client");
  const folder = join(getUserConfigFolder(context.env), "calls");
  const worker = tools ? new ToolsServer(access, new UnansweredCalls(folder, logToStderr), logToStderr) : undefined;
  const transport = new LineTransport(writeToClient);
  transport.oncancel = (id) => worker?.noteCancellation(id);
  const server = serveStdio(() => worker?.create(version) ?? createApprovalServer(access, version), { transport });

  await Promise.race([readFromClient(access, (line) => transport.receive(line)), whenAborted(createStopSignal())]);
  // Closing aborts the requests that wait. An approval is then withdrawn, while a call of the worker's goes on.
  await server.close();
  await waitAtMost(WITHDRAW_MS, access.idle());
  return 0;
}
