import { setTimeout as sleep } from "node:timers/promises";
import { type ListedTool, saveToolList, waitForToolRequest } from "../shared/operations/runs/tool-list.ts";
import type { Service } from "../shared/store/queue/consumer.ts";
import type { Watcher } from "../shared/store/redis/watcher.ts";
import type { WorkerContext } from "./graph/state/context.ts";
import { qualifyToolName } from "./mcp/common/tool-names.ts";
import type { Toolbox } from "./mcp/common/toolbox.ts";
import { unlessAborted, waitAtMost } from "./mcp/common/wait.ts";

/** Many clients list tools only once, so a server that is still starting is worth a wait. */
const SERVER_START_MS = 10_000;
const RETRY_MS = 1000;

/** Stores the worker's list of tools now, and again whenever a bot asks for it. `servers` are those of the MCP file. */
export function startPublishingTools(
  { store, toolbox, log }: WorkerContext,
  watcher: Watcher,
  servers: string[],
): Service {
  const stopping = new AbortController();
  const { signal } = stopping;

  async function publish(): Promise<void> {
    let answered: number | undefined;
    while (!signal.aborted) {
      try {
        const request = await waitForToolRequest(store, watcher, answered, signal);
        if (request === undefined) return;
        // It is tried once for each request, so that a broken tool server is not started again and again.
        answered = request;
        await saveToolList(store, request, await unlessAborted(signal, listTools(toolbox, request > 0 ? servers : [])));
      } catch (err) {
        if (!signal.aborted) log.debug({ err }, "Could not publish the list of tools.");
        await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
      }
    }
  }

  void publish();
  return { close: async () => stopping.abort() };
}

async function listTools(toolbox: Toolbox, waitFor: string[]): Promise<ListedTool[]> {
  // Wanting a tool that a server lacks is a wait for that server's start.
  await waitAtMost(SERVER_START_MS, Promise.all(waitFor.map((server) => toolbox.list(qualifyToolName(server, "")))));
  return (await toolbox.list()).map(({ name, title, description, inputSchema, readOnly, markedReadOnly }) => ({
    ...{ name, title, description },
    input_schema: inputSchema,
    read_only: readOnly,
    markedReadOnly,
  }));
}
