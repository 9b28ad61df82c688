import { errorMessage } from "../../../shared/base/errors.ts";
import type { JsonObject } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { splitToolName } from "../common/tool-names.ts";
import type { ToolCallOptions, ToolConnection, ToolInfo, ToolReply } from "../common/toolbox.ts";
import type { ServerClient } from "./server-client.ts";
import type { McpSession } from "./session.ts";

/** Where a call must go. Without a `session`, any will do. */
export interface CallDestination {
  server: ServerClient;
  session?: McpSession;
}

/** How a call gets to one server: in a run's own session, or in a shared one. */
export interface ServerRoute {
  /** The client whose list of tools applies. */
  readonly server: ServerClient;
  /** Throws an error that says why a call cannot be sent, if it cannot. */
  open(signal?: AbortSignal): Promise<CallDestination>;
}

/** By the server's name. The bundled server has none. */
export type ServerRoutes = ReadonlyMap<string | undefined, ServerRoute>;

const targets = new WeakMap<ToolConnection, CallDestination>();

export async function listRoutedTools(routes: ServerRoutes, wanted?: string): Promise<ToolInfo[]> {
  const lists = [...routes].map(async ([name, { server }]) => {
    if (name === undefined) await server.supervisor.session();
    return server.tools();
  });
  const tools = (await Promise.all(lists)).flat();
  if (wanted === undefined || tools.some(({ name }) => name === wanted)) return tools;
  // The server may still be starting, or may offer the tool only in the run's own session.
  const target = await routes
    .get(splitToolName(wanted).server)
    ?.open()
    .catch(() => undefined);
  await target?.server.supervisor.startIfDue();
  return listRoutedTools(routes);
}

export async function connectToTool(
  routes: ServerRoutes,
  name: string,
  signal: AbortSignal,
  listedAfter?: number,
): Promise<ToolConnection | { fault: string }> {
  try {
    const target = await requireRoute(routes, name).open(signal);
    const connection = await target.server.connect(splitToolName(name).tool, signal, listedAfter);
    targets.set(connection, target);
    return connection;
  } catch (error) {
    return { fault: errorMessage(error) };
  }
}

export async function callTool(
  routes: ServerRoutes,
  name: string,
  args: JsonObject,
  options: ToolCallOptions = {},
): Promise<ToolReply> {
  const result = await attempt(routes, name, args, options);
  if (result.type !== "late" || options.connection || options.notAfter !== undefined) return result;
  // This call has no deadline, so `late` means that its session had just ended. A new session can take it.
  const second = await attempt(routes, name, args, options);
  return second.type === "late"
    ? { type: "unsent", text: "The server ends each session before it takes a call." }
    : second;
}

async function attempt(
  routes: ServerRoutes,
  name: string,
  args: JsonObject,
  options: ToolCallOptions,
): Promise<ToolReply> {
  const { connection, signal } = options;
  let target: CallDestination;
  try {
    target = (connection && targets.get(connection)) ?? (await requireRoute(routes, name).open(signal));
  } catch (error) {
    return { type: "unsent", text: errorMessage(error) };
  }
  try {
    return await target.server.call(splitToolName(name).tool, args, { ...options, session: target.session });
  } catch (error) {
    const text = `The answer could not be read (${errorMessage(error)}). The call may have taken effect.`;
    return { type: "unknown", text };
  }
}

function requireRoute(routes: ServerRoutes, name: string): ServerRoute {
  const route = routes.get(splitToolName(name).server);
  if (!route) throw new Error(`No MCP server has a tool named "${oneLine(name, 100)}".`);
  return route;
}
