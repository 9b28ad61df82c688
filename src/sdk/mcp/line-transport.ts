import { isSpecType, type JSONRPCMessage, type Transport } from "@modelcontextprotocol/server";
import { parseJson, writeJson } from "../../shared/base/json.ts";

/** A server's side of MCP over lines of text. Unlike the SDK's own transport, it keeps every number exact. */
export class LineTransport implements Transport {
  onmessage?: Transport["onmessage"];
  onclose?: Transport["onclose"];
  /** Told of every cancellation, even of a request that has been answered. */
  oncancel?: (id: unknown) => void;
  readonly #write: (line: string) => void;

  constructor(write: (line: string) => void) {
    this.#write = write;
  }

  async start(): Promise<void> {}

  async send(message: JSONRPCMessage): Promise<void> {
    this.#write(writeJson(message));
  }

  async close(): Promise<void> {
    this.onclose?.();
  }

  receive(line: string): void {
    const message: unknown = parseJson(line);
    if (!isSpecType.JSONRPCMessage(message)) return;
    if (isSpecType.CancelledNotification(message)) this.oncancel?.(message.params.requestId);
    this.onmessage?.(message as JSONRPCMessage);
  }
}
