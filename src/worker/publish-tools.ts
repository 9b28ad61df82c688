import { type ListedTool, saveToolList, TOOLS_TOPIC } from "../shared/operations/runs/tool-list.ts";
import type { Service } from "../shared/store/queue/consumer.ts";
import { type Answerer, answerQuestions } from "../shared/store/queue/questions.ts";
import type { WorkerContext } from "./graph/state/context.ts";
import { qualifyToolName } from "./mcp/common/tool-names.ts";
import type { Toolbox } from "./mcp/common/toolbox.ts";
import { waitAtMost } from "./mcp/common/wait.ts";

/** Many clients list tools only once, so a server that is still starting is worth a wait. */
const SERVER_START_MS = 10_000;

/** Stores the worker's list of tools now, and again whenever a bot asks for it. `servers` are those of the MCP file. */
export function startPublishingTools(
  { store, toolbox, log }: WorkerContext,
  answerer: Answerer,
  servers: string[],
): Promise<Service> {
  const complain = (err: unknown): void => log.debug({ err }, "Could not publish the list of tools.");
  async function publish(waitFor: string[]): Promise<ListedTool[]> {
    const tools = await listTools(toolbox, waitFor);
    await saveToolList(store, tools).catch(complain);
    return tools;
  }
  publish([]).catch(complain);
  return answerQuestions(answerer, TOOLS_TOPIC, () => publish(servers));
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
