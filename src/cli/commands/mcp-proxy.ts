import type { ChildProcessByStdio } from "node:child_process";
import { once } from "node:events";
import type { Readable, Writable } from "node:stream";
import { finished } from "node:stream/promises";
import spawn from "cross-spawn";
import { Gateway } from "../../sdk/mcp/gateway.ts";
import { errorCode, errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { DEFAULT_TIMING, MAX_MESSAGE_BYTES } from "../../worker/mcp/common/limits.ts";
import { checkServerName } from "../../worker/mcp/common/tool-names.ts";
import { waitAtMost } from "../../worker/mcp/common/wait.ts";
import { readLines } from "../../worker/mcp/transports/read-lines.ts";
import type { CommandContext } from "../settings/settings.ts";
import { createMcpAccess, logToStderr } from "../wiring/mcp-access.ts";
import { createStopSignal, whenAborted } from "../wiring/signals.ts";

type ServerProcess = ChildProcessByStdio<Writable, Readable, null>;

/** Runs an MCP server behind the gateway, until either side leaves. */
export async function mcpProxyCommand(
  context: CommandContext,
  command: string[],
  { name }: { name?: string },
): Promise<number> {
  const fault = name === undefined ? undefined : checkServerName(name);
  if (fault) throw new HoldpointError(`--name ${fault}.`);
  const access = createMcpAccess(context, "MCP proxy");
  const stop = createStopSignal();
  const server = await startServer(context, command);
  const exited = new Promise((resolve) => server.once("exit", resolve));
  access.start();

  const toClient = (line: string): void => void process.stdout.write(`${line}\n`);
  const toServer = (line: string): void => void server.stdin.write(`${line}\n`);
  const gateway = new Gateway({ access, name, toClient, toServer, say: logToStderr });
  const clientLeft = relayLines(process.stdin, "client", (line) => gateway.fromClient(line));
  const serverLeft = relayLines(server.stdout, "server", (line) => gateway.fromServer(line));

  const first = await Promise.race([clientLeft, whenAborted(stop), serverLeft, exited.then(() => "server")]);
  await Promise.all([waitAtMost(DEFAULT_TIMING.stopMs, gateway.close()), stopServer(server, exited)]);
  // An answer may still be in the pipe.
  await waitAtMost(DEFAULT_TIMING.stopMs, serverLeft);
  if (first !== "server") return 0;
  logToStderr(`The server ended (${server.signalCode ?? `exit code ${server.exitCode}`}).`);
  return server.exitCode ?? 1;
}

async function startServer({ env, cwd }: CommandContext, [program = "", ...args]: string[]): Promise<ServerProcess> {
  // The server gets the client's environment, but none of Holdpoint's settings, and nothing from `.env`.
  const own = Object.fromEntries(Object.entries(env).filter(([name]) => !/^HOLDPOINT_/i.test(name)));
  try {
    const server = spawn(program, args, { cwd, env: own, stdio: ["pipe", "pipe", "inherit"], windowsHide: true });
    await once(server, "spawn");
    // A broken pipe ends in an exit, which is what is reported.
    server.on("error", () => {}).stdin?.on("error", () => {});
    return server as ServerProcess;
  } catch (error) {
    const why =
      errorCode(error) === "ENOENT"
        ? "there is no such command. Install it, or give its full path"
        : errorMessage(error);
    throw new HoldpointError(`"${program}" could not be started: ${why}.`);
  }
}

/** Gives each line to `onLine`, and resolves to `side` when the stream ends. */
async function relayLines(stream: Readable, side: string, onLine: (line: string) => void): Promise<string> {
  const onOverflow = (): void =>
    logToStderr(`The ${side} sent a message of over ${MAX_MESSAGE_BYTES / 2 ** 20} MB. It was dropped.`);
  readLines(stream, { maxBytes: MAX_MESSAGE_BYTES, onLine, onOverflow });
  await finished(stream, { writable: false }).catch(() => {});
  return side;
}

async function stopServer(server: ServerProcess, exited: Promise<unknown>): Promise<void> {
  server.stdin.end();
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    // The official client waits twice `stopMs` in all before it kills the proxy.
    await waitAtMost(DEFAULT_TIMING.stopMs * 0.75, exited);
    server.kill(signal);
  }
  await exited;
}
