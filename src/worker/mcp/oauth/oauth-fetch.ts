import type { FetchLike } from "@modelcontextprotocol/client";
import { createAgent } from "../../../shared/base/proxy.ts";

const MAX_ANSWER_BYTES = 1024 * 1024;

/**
 * A `fetch` for discovery and for the authorization server, which honours the proxy variables. Each request has a
 * connection of its own, and `maySend` is asked once that is open, just before the first byte leaves.
 */
export function createOAuthFetch(timeoutMs: number, maySend: () => boolean = () => true): FetchLike {
  const agent = createAgent({ pipelining: 0, maxResponseSize: MAX_ANSWER_BYTES }, undefined, (socket) => {
    if (!maySend()) socket.destroy(new Error("the request was withdrawn"));
  });
  // The package's types and Node's describe the same objects.
  const dispatcher = agent as unknown as RequestInit["dispatcher"];
  return (url, init) => fetch(url, { ...init, dispatcher, signal: AbortSignal.timeout(timeoutMs) });
}
