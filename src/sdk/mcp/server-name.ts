import { isJsonObject, type JsonObject } from "../../shared/base/json.ts";
import { HoldpointError } from "../errors.ts";

const MAX_LENGTH = 64;

/** The `<server>` in `<server>__<tool>`: the one given, or else one made from the server's answer to `initialize`. */
export class ServerName {
  readonly #say: (line: string) => void;
  #name: Promise<string | undefined> | undefined;
  #awaited: { id: unknown; resolve(name: string | undefined): void } | undefined;

  constructor(given: string | undefined, say: (line: string) => void) {
    this.#name = given === undefined ? undefined : Promise.resolve(given);
    this.#say = say;
  }

  expectAnswerTo(id: unknown): void {
    this.#name ??= new Promise((resolve) => {
      this.#awaited = { id, resolve };
    });
  }

  readAnswer({ id, result }: JsonObject): void {
    if (!this.#awaited || this.#awaited.id !== id) return;
    const claimed = isJsonObject(result) && isJsonObject(result.serverInfo) ? result.serverInfo.name : undefined;
    const name = typeof claimed === "string" ? toSlug(claimed) : undefined;
    this.#awaited.resolve(name);
    this.#awaited = undefined;
    if (name) this.#say(`This server's tools are judged as ${name}__<tool>. Choose another name with --name.`);
    else this.#name = undefined;
  }

  async resolve(): Promise<string> {
    const name = await this.#name;
    if (name) return name;
    throw new HoldpointError("The server has given no name for the policy to know it by. Start the proxy with --name.");
  }
}

/** With no underscore in it, the first `__` of an action is always the one that the gateway put there. */
function toSlug(name: string): string | undefined {
  const words = name.toLowerCase().match(/[a-z0-9]+/g);
  return words?.join("-").slice(0, MAX_LENGTH);
}
