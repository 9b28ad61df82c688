import { randomUUID } from "node:crypto";
import type { Json } from "../../shared/base/json.ts";
import type { Grant } from "./call-approver.ts";

/** Past this many, the oldest question that was never answered is forgotten. */
const MAX_OPEN_ROUNDS = 1_000;

export interface InputRound {
  /** The call's fingerprint. */
  call: string;
  grant: Grant;
  /** The server's own `requestState`, if it gave one. */
  serverState: string | undefined;
  /** The one that the client was given. */
  state: string;
}

/**
 * In revision 2026-07-28 a server that needs input answers with a question, and the client sends the call again with the
 * answer. Each such question to an approved call lets that same call through once more.
 */
export class InputRounds {
  readonly #open: InputRound[] = [];

  /** Returns the `requestState` for the client. There always is one, so that its answer can be told from a new call. */
  open(call: string, grant: Grant, given: Json | undefined): string {
    const serverState = typeof given === "string" ? given : undefined;
    const state = serverState ?? randomUUID();
    if (this.#open.push({ call, grant, serverState, state }) > MAX_OPEN_ROUNDS) this.#open.shift();
    return state;
  }

  /** Uses a round up. An answer with no state can only be to a question that the server asked with none. */
  take(call: string, state: Json | undefined): InputRound | undefined {
    const at = this.#open.findLastIndex(
      (round) => round.call === call && (round.state === state || round.serverState === state),
    );
    return at < 0 ? undefined : this.#open.splice(at, 1)[0];
  }
}
