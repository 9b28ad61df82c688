import { randomUUID } from "node:crypto";
import { isJsonObject, type Json, type JsonObject } from "../../shared/base/json.ts";
import type { SendToServer } from "./messages.ts";

/** Short enough to leave a card its time, within the minute that clients wait. */
const ANSWER_TIMEOUT_MS = 15_000;
const MAX_PAGES = 1_000;

/** The proxy's own requests to the server. The client sees neither them nor their answers. */
export class ServerRequests {
  readonly #send: SendToServer;
  readonly #prefix = `holdpoint-${randomUUID()}-`;
  readonly #awaited = new Map<string, (result?: Json) => void>();
  #sent = 0;

  constructor(send: SendToServer) {
    this.#send = send;
  }

  /** Resolves to undefined if the server answers with an error, or not in time. */
  ask(method: string, params: JsonObject, envelope: JsonObject | undefined): Promise<JsonObject | undefined> {
    const id = `${this.#prefix}${this.#sent++}`;
    return new Promise((resolve) => {
      const settle = (result?: Json): void => {
        clearTimeout(timer);
        this.#awaited.delete(id);
        resolve(isJsonObject(result) ? result : undefined);
      };
      const timer = setTimeout(settle, ANSWER_TIMEOUT_MS).unref();
      this.#awaited.set(id, settle);
      this.#send({ jsonrpc: "2.0", id, method, params: { ...params, ...(envelope && { _meta: envelope }) } });
    });
  }

  /** Returns true if the answer is to one of these requests, however late. */
  takeAnswer({ id, result }: JsonObject): boolean {
    if (typeof id !== "string" || !id.startsWith(this.#prefix)) return false;
    this.#awaited.get(id)?.(result);
    return true;
  }

  /** A tool as the server defines it now. Nothing is cached, since a server need not announce a change. */
  async findTool(name: string, envelope: JsonObject | undefined): Promise<JsonObject | "unlisted" | "unknown"> {
    let params: JsonObject = {};
    for (let page = 0; page < MAX_PAGES; page++) {
      const { tools, nextCursor } = (await this.ask("tools/list", params, envelope)) ?? {};
      if (!Array.isArray(tools)) break;
      const tool = tools.filter(isJsonObject).find((one) => one.name === name);
      if (tool) return tool;
      if (typeof nextCursor !== "string" || nextCursor === params.cursor) return "unlisted";
      params = { cursor: nextCursor };
    }
    return "unknown";
  }
}
