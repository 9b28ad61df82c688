import { SERVER_INFO_META_KEY } from "@modelcontextprotocol/server";
import { isJsonObject, type Json, type JsonObject } from "../../shared/base/json.ts";
import { HoldpointError } from "../errors.ts";
import type { ServerRequests } from "./server-requests.ts";

const MAX_LENGTH = 64;

/** The `<server>` in `<server>__<tool>`: the one given, or else one made from the first that the server gives itself. */
export class ServerName {
  readonly #server: ServerRequests;
  readonly #say: (line: string) => void;
  #name: string | undefined;
  #handshake: { id: unknown; answered: Promise<void>; resolve(): void } | undefined;

  constructor(given: string | undefined, server: ServerRequests, say: (line: string) => void) {
    this.#name = given;
    this.#server = server;
    this.#say = say;
  }

  /** The client has sent `initialize`. */
  expectAnswerTo(id: unknown): void {
    if (this.#name || this.#handshake) return;
    let resolve = (): void => {};
    const answered = new Promise<void>((settle) => {
      resolve = settle;
    });
    this.#handshake = { id, answered, resolve };
  }

  readAnswer({ id, result }: JsonObject): void {
    if (!this.#handshake || this.#handshake.id !== id) return;
    this.#learn(result);
    this.#handshake.resolve();
    this.#handshake = undefined;
  }

  /** With an envelope there was no handshake, and the client need not have asked who the server is. */
  async resolve(envelope: JsonObject | undefined): Promise<string> {
    await this.#handshake?.answered;
    if (!this.#name && envelope) this.#learn(await this.#server.ask("server/discover", {}, envelope));
    if (this.#name) return this.#name;
    throw new HoldpointError("The server has given no name for the policy to know it by. Start the proxy with --name.");
  }

  #learn(result: Json | undefined): void {
    if (this.#name || !isJsonObject(result)) return;
    const info = result.serverInfo ?? (isJsonObject(result._meta) && result._meta[SERVER_INFO_META_KEY]);
    this.#name = isJsonObject(info) && typeof info.name === "string" ? toSlug(info.name) : undefined;
    if (this.#name)
      this.#say(`This server's tools are judged as ${this.#name}__<tool>. Choose another name with --name.`);
  }
}

/** With no underscore in it, the first `__` of an action is always the one that the gateway put there. */
function toSlug(name: string): string | undefined {
  const words = name.toLowerCase().match(/[a-z0-9]+/g);
  return words?.join("-").slice(0, MAX_LENGTH);
}
