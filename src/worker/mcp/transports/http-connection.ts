import type { Agent } from "undici";
import { createAgent, openConnection } from "../../../shared/base/proxy.ts";
import { loadUndici } from "../../../shared/base/undici.ts";
import { MAX_MESSAGE_BYTES } from "../common/limits.ts";
import type { ToolConnection } from "../common/toolbox.ts";

// No keep-alive: a reused socket that the server has just closed looks exactly like a call that was lost.
const AGENT_OPTIONS = { pipelining: 0, headersTimeout: 0, bodyTimeout: 0, maxResponseSize: MAX_MESSAGE_BYTES };

export function createHttpAgent(connectMs: number): Agent {
  return createAgent(AGENT_OPTIONS, connectMs);
}

/** Looks up the server's name and completes TCP, a proxy's tunnel and TLS now, for one request that is sent later. */
export async function preconnect(address: string, connectMs: number, signal: AbortSignal): Promise<ToolConnection> {
  const { protocol, host, hostname, port } = new URL(address);
  const target = { protocol, host, hostname: hostname.replace(/^\[|\]$/g, ""), port };
  signal.throwIfAborted();
  const socket = await openConnection(target, connectMs, signal);

  let taken = false;
  const undici = loadUndici();
  const dispatcher = new undici.Agent({
    ...AGENT_OPTIONS,
    connect(options, callback) {
      // A redirect needs a second connection, and a server may have hung up on an idle one.
      const usable = !taken && socket.readyState === "open" && socket.readableLength === 0;
      taken = true;
      if (usable) queueMicrotask(() => callback(null, socket));
      else
        openConnection(options, connectMs).then(
          (opened) => callback(null, opened),
          (error: Error) => callback(error, null),
        );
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
