import type { Socket } from "node:net";
import { Agent, buildConnector } from "undici";
import { MAX_MESSAGE_BYTES } from "../common/limits.ts";
import type { ToolConnection } from "../common/toolbox.ts";

// No keep-alive: a reused socket that the server has just closed looks exactly like a call that was lost.
const AGENT_OPTIONS = { pipelining: 0, headersTimeout: 0, bodyTimeout: 0, maxResponseSize: MAX_MESSAGE_BYTES };

export function createHttpAgent(connectMs: number): Agent {
  return new Agent({ ...AGENT_OPTIONS, connect: { timeout: connectMs } });
}

/** Looks up the server's name and completes TCP and TLS now, for one request that is sent later. */
export async function preconnect(address: string, connectMs: number, signal: AbortSignal): Promise<ToolConnection> {
  const { protocol, host, hostname, port } = new URL(address);
  const connect = buildConnector({ timeout: connectMs });
  const socket = await new Promise<Socket>((resolve, reject) => {
    const target = { protocol, host, hostname: hostname.replace(/^\[|\]$/g, ""), port };
    signal.throwIfAborted();
    const abort = (): void => void opening.destroy(new Error("the call was withdrawn"));
    // The connector returns its socket, though its types do not say so.
    const opening = connect(target, (error, opened) => {
      signal.removeEventListener("abort", abort);
      if (error) reject(error);
      else resolve(opened);
    }) as unknown as Socket;
    signal.addEventListener("abort", abort);
  });

  let taken = false;
  const dispatcher = new Agent({
    ...AGENT_OPTIONS,
    connect(options, callback) {
      // A redirect needs a second connection, and a server may have hung up on an idle one.
      const usable = !taken && socket.readyState === "open" && socket.readableLength === 0;
      taken = true;
      if (usable) queueMicrotask(() => callback(null, socket));
      else connect(options, callback);
    },
  });
  return {
    dispatcher,
    close() {
      socket.destroy();
      void dispatcher.destroy();
    },
  };
}
