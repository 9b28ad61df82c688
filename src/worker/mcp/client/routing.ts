import { errorMessage } from "../../../shared/base/errors.ts";
import type { JsonObject } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { splitName } from "../common/tool-names.ts";
import type { CallOptions, CallResult, Tool } from "../common/toolbox.ts";
import type { Connection } from "../transports/transport.ts";
import type { Server } from "./server-client.ts";
import type { Session } from "./session.ts";

/** Where a call must go. Without a `session`, any will do. */
export interface Target {
  server: Server;
  session?: Session;
}

/** The way to one server: in a run's own session, or in a common one. */
export interface Route {
  /** Whose list of tools counts. */
  readonly server: Server;
  /** Throws an error that says why a call cannot be sent, if it cannot. */
  open(signal?: AbortSignal): Promise<Target>;
}

/** By the server's name. The bundled server has none. */
export type Routes = ReadonlyMap<string | undefined, Route>;

const targets = new WeakMap<Connection, Target>();

export async function listAll(routes: Routes, wanted?: string): Promise<Tool[]> {
  const lists = [...routes].map(async ([name, { server }]) => {
    if (name === undefined) await server.supervisor.session();
    return server.tools();
  });
  const tools = (await Promise.all(lists)).flat();
  if (wanted === undefined || tools.some(({ name }) => name === wanted)) return tools;
  // The server may still be starting, or may offer the tool only in the run's own session.
  const target = await routes
    .get(splitName(wanted).server)
    ?.open()
    .catch(() => undefined);
  await target?.server.supervisor.wake();
  return listAll(routes);
}

export async function connectTo(
  routes: Routes,
  name: string,
  signal: AbortSignal,
): Promise<Connection | { fault: string }> {
  try {
    const target = await routeTo(routes, name).open(signal);
    const connection = await target.server.connect(splitName(name).tool, signal);
    targets.set(connection, target);
    return connection;
  } catch (error) {
    return { fault: errorMessage(error) };
  }
}

export async function callOn(
  routes: Routes,
  name: string,
  args: JsonObject,
  options: CallOptions = {},
): Promise<CallResult> {
  const result = await attempt(routes, name, args, options);
  if (result.type !== "late" || options.connection || options.notAfter !== undefined) return result;
  // With no claim to run out, it was late because its session had just ended.
  const second = await attempt(routes, name, args, options);
  return second.type === "late"
    ? { type: "unsent", text: "The server ends each session before it takes a call." }
    : second;
}

async function attempt(routes: Routes, name: string, args: JsonObject, options: CallOptions): Promise<CallResult> {
  const { connection, signal } = options;
  let target: Target;
  try {
    target = (connection && targets.get(connection)) ?? (await routeTo(routes, name).open(signal));
  } catch (error) {
    return { type: "unsent", text: errorMessage(error) };
  }
  try {
    return await target.server.call(splitName(name).tool, args, { ...options, session: target.session });
  } catch (error) {
    const text = `The answer could not be read (${errorMessage(error)}). The call may have taken effect.`;
    return { type: "unknown", text };
  }
}

function routeTo(routes: Routes, name: string): Route {
  const route = routes.get(splitName(name).server);
  if (!route) throw new Error(`No MCP server has a tool named "${oneLine(name, 100)}".`);
  return route;
}
