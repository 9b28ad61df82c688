import { Server } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { ASK_WORKER, workerAnswerSchema } from "../shared/rules/calls/undo-protocol.ts";
import { LIMITS } from "./common/limits.ts";
import { createCsvTools } from "./csv/tools.ts";
import { listDatabaseFiles } from "./database/database-url.ts";
import { createDatabaseRecovery } from "./database/recovery.ts";
import { createDatabaseOpener, createDatabaseTools } from "./database/tools.ts";
import { createFileRecovery } from "./files/recovery.ts";
import { createFileTools } from "./files/tools.ts";
import { createTransferTools } from "./files/transfer-tools.ts";
import { createWorkspaceOpener } from "./files/workspace/in-workspace.ts";
import { handleToolCall, listTools } from "./handle-request.ts";
import { createReadFilterLoader } from "./read-limits.ts";
import { ExactStdioTransport } from "./stdio-transport.ts";

export interface ToolSettings {
  workspace: string;
  /** A SQLite path, or a `postgres://` or `postgresql://` URL. */
  databaseUrl: string;
  /** Absolute files or folders, which need not exist yet. The workspace may contain them, or lie inside one. */
  offLimits: string[];
  rehearsalMs?: number;
  /** The functions that the operator vouches for, so that they may run in a rehearsal. */
  harmlessFunctions?: string[];
}

const REHEARSAL_MS = 5000;
/** A worker stops waiting for a call that it has heard nothing of for a minute. */
const PROGRESS_MS = 20_000;
/** How long a call that cannot be aborted may hold up the exit. */
const GRACE_MS = 3000;
/** How long a tool keeps its locks for a worker that has yet to say that the change is saved. */
const ANSWER_WITHIN_MS = 15_000;

export function createToolServer(settings: ToolSettings, databaseMs: number = LIMITS.databaseMs): Server {
  const offLimits = [...settings.offLimits, ...listDatabaseFiles(settings.databaseUrl)];
  const { databaseUrl: url, rehearsalMs = REHEARSAL_MS, harmlessFunctions = [] } = settings;
  const database = createDatabaseOpener({ url, timeLimitMs: databaseMs, rehearsalMs, harmlessFunctions });
  const tools = [
    ...createFileTools(settings.workspace, offLimits),
    ...createDatabaseTools(database),
    ...createCsvTools(database, createWorkspaceOpener(settings.workspace, offLimits)),
  ];
  const recoveries = {
    files: createFileRecovery(settings.workspace, offLimits),
    database: createDatabaseRecovery(database),
  };
  const transfers = createTransferTools(createWorkspaceOpener(settings.workspace, offLimits));
  const context = { tools, transfers, recoveries, loadReadFilter: createReadFilterLoader() };
  const server = new Server({ name: "holdpoint", version: "1" }, { capabilities: { tools: {} } });
  server.setRequestHandler("tools/list", () => ({ tools: listTools(tools) }));
  server.setRequestHandler("tools/call", ({ params }, { mcpReq: { signal, send, notify } }) => {
    const { progressToken } = params._meta ?? {};
    let progress = 0;
    const reports = setInterval(() => {
      if (progressToken === undefined) return;
      notify({ method: "notifications/progress", params: { progressToken, progress: ++progress } }).catch(() => {});
    }, PROGRESS_MS);
    return handleToolCall(context, params, {
      signal,
      ask: (ticket, question) =>
        send({ method: ASK_WORKER, params: { ticket, question } }, workerAnswerSchema, {
          // The SDK never removes its listener, and an undo asks once for each change.
          signal: AbortSignal.any([signal]),
          timeout: ANSWER_WITHIN_MS,
        }),
    }).finally(() => clearInterval(reports));
  });
  return server;
}

/**
 * Serves MCP on standard input and output, in the revision that the client opens with, and ends the process when the
 * other side goes away.
 */
export function serveTools(settings: ToolSettings): void {
  const transport = new ExactStdioTransport();
  serveStdio(() => createToolServer(settings), { transport });
  // Closing aborts the calls in flight, and the process ends once they have cleaned up.
  const abortCalls = transport.onclose;
  transport.onclose = () => {
    abortCalls?.();
    process.stdin.destroy();
    setTimeout(() => process.exit(), GRACE_MS).unref();
  };
}
