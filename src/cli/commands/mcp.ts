import { finished } from "node:stream/promises";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { createApprovalServer } from "../../sdk/mcp/approval-server.ts";
import { waitAtMost } from "../../worker/mcp/common/wait.ts";
import type { CommandContext } from "../settings/settings.ts";
import { createMcpAccess } from "../wiring/mcp-access.ts";
import { createStopSignal, whenAborted } from "../wiring/signals.ts";

const WITHDRAW_MS = 2_000;

/** Serves the approval tools on standard input and output, until the client leaves. */
export async function mcpCommand(context: CommandContext, version: string): Promise<number> {
  const access = createMcpAccess(context, "MCP client");
  const server = createApprovalServer(access, version);
  const left = Promise.race([finished(process.stdin).catch(() => {}), whenAborted(createStopSignal())]);
  await server.connect(new StdioServerTransport());
  access.start();

  await left;
  // Closing aborts the calls that wait, and each withdraws its approval.
  await server.close();
  await waitAtMost(WITHDRAW_MS, access.idle());
  return 0;
}
