import type { ChildProcessByStdio } from "node:child_process";
import { once } from "node:events";
import type { Readable, Writable } from "node:stream";
import spawn from "cross-spawn";
import type { ProxiedServer } from "../../sdk/mcp/messages.ts";
import { errorCode, errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { writeJson } from "../../shared/base/json.ts";
import { DEFAULT_TIMING } from "../../worker/mcp/common/limits.ts";
import { waitAtMost } from "../../worker/mcp/common/wait.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withoutOwnSettings } from "./mcp-access.ts";
import { relayLines } from "./mcp-stdio.ts";

type ServerProcess = ChildProcessByStdio<Writable, Readable, null>;

/** Starts the server behind the proxy as a child process. */
export async function startProxiedProcess(
  context: CommandContext,
  command: string[],
  onLine: (line: string) => void,
): Promise<ProxiedServer> {
  const server = await startServer(context, command);
  const exited = new Promise((resolve) => server.once("exit", resolve));
  const drained = relayLines(server.stdout, "server", onLine);
  return {
    send: (message) => void server.stdin.write(`${writeJson(message)}\n`),
    left: Promise.race([drained, exited]),
    async stop() {
      await stopServer(server, exited);
      // An answer may still be in the pipe.
      await waitAtMost(DEFAULT_TIMING.stopMs, drained);
      return { code: server.exitCode ?? 1, how: server.signalCode ?? `exit code ${server.exitCode}` };
    },
  };
}

async function startServer({ env, cwd }: CommandContext, [program = "", ...args]: string[]): Promise<ServerProcess> {
  // The server gets the client's environment, and nothing from `.env`.
  const own = withoutOwnSettings(env);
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

async function stopServer(server: ServerProcess, exited: Promise<unknown>): Promise<void> {
  server.stdin.end();
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    // The official client waits twice `stopMs` in all before it kills the proxy.
    await waitAtMost(DEFAULT_TIMING.stopMs * 0.75, exited);
    server.kill(signal);
  }
  await exited;
}
