import type { JSONRPCMessage, RequestId, Transport } from "@modelcontextprotocol/client";
import type { ToolConnection } from "../common/toolbox.ts";

/** An SDK transport that also knows what became of each call, and why it closed. */
export interface McpTransport extends Transport {
  /** Completes "The server …", once the other end has gone. */
  readonly endReason?: string;
  /** The end of the server's standard error, scrubbed. */
  readonly stderrTail?: string;
  readonly protocolVersion?: string;
  /** Whether a process has yet to send its first message. */
  readonly isSilent?: boolean;
  /** Makes `close` leave the session open on the server, where it can last without a connection. */
  keepSession?(): void;
  /** Opens the connection for one call, where each call has its own. */
  connect?(signal: AbortSignal): Promise<ToolConnection>;
  /** Asks the server to stop and does not wait for it. This is for when the worker's own process is exiting. */
  abandon?(): void;
}

/** What is needed to resume an HTTP session. */
export interface SavedSession {
  sessionId: string;
  protocolVersion: string;
}

/** The state that a transport and a caller share about the sending of one call. */
export interface CallDelivery {
  /** Starts as `possible`, so that a call counts as not sent only if the transport can prove it. */
  arrival:
    | "possible"
    /** The server certainly did not take the call. */
    | "none"
    /** The same, because it refused the token. The call may be claimed again, after a refresh. */
    | "unauthorized"
    /** The same, because this session is over. A new one may take it. */
    | "stale";
  /** Asked at the last moment before the first byte leaves. */
  maySend(): boolean;
  /** Aborts when nobody waits for the answer any more. */
  finished: AbortSignal;
  connection?: ToolConnection;
  /** The requests that the server made on this call's own stream, where each call has one. */
  requests: Set<RequestId>;
}

/** The key of a request's `CallDelivery`. The SDK passes symbol keys on to the transport, and JSON leaves them out. */
export const DELIVERY = Symbol("delivery");

export function getDelivery(message: JSONRPCMessage & { [DELIVERY]?: CallDelivery }): CallDelivery | undefined {
  return message[DELIVERY];
}
