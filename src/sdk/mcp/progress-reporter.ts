import type { JSONRPCNotification, ProgressToken } from "@modelcontextprotocol/server";
import type { JsonObject } from "../../shared/base/json.ts";

const PROGRESS_INTERVAL_MS = 5_000;

/** The progress of one call: first the gateway's, while it waits, and then the server's. */
export class ProgressReporter {
  readonly token: ProgressToken | undefined;
  readonly #send: (notification: JSONRPCNotification) => void;
  #sent = 0;
  #timer: NodeJS.Timeout | undefined;

  /** Without a token, the client did not ask for progress, and gets none. */
  constructor(token: ProgressToken | undefined, send: (notification: JSONRPCNotification) => void) {
    this.token = token;
    this.#send = send;
  }

  /** Says this now, and again until `stop`, so that the client does not give up on the call. */
  repeat(message: string): void {
    if (this.token === undefined) return;
    const tell = (): void => {
      const params = { progressToken: this.token, progress: this.#sent++, message };
      this.#send({ jsonrpc: "2.0", method: "notifications/progress", params });
    };
    this.stop();
    tell();
    this.#timer = setInterval(tell, PROGRESS_INTERVAL_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  /** MCP requires progress to increase, so the server's count is added to the gateway's. */
  relay(given: JsonObject): void {
    const params = { ...given };
    for (const key of ["progress", "total"]) if (typeof params[key] === "number") params[key] += this.#sent;
    this.#send({ jsonrpc: "2.0", method: "notifications/progress", params });
  }
}
