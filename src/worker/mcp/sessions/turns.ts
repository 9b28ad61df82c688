import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { ServerClient, ServerClientDependencies } from "../client/server-client.ts";

const POLL_MS = 25;

interface TurnsDependencies extends Pick<ServerClientDependencies, "log" | "timing"> {
  server: string;
  /** The worker's clients of the server, with those that are stopping. */
  clients: ReadonlySet<ServerClient>;
  /** Called once, when the server is found unable to run twice. `working` has the process that did start. */
  onNeeded(working: ServerClient): void;
}

/** Finds out that a server cannot run twice at once, and from then on has runs take turns at it. */
export class Turns {
  readonly #deps: TurnsDependencies;
  /** Those who wait for a turn, in order. */
  readonly #queue = new Set<symbol>();
  #areNeeded = false;
  #diagnosis: Promise<unknown> = Promise.resolve();

  constructor(deps: TurnsDependencies) {
    this.#deps = deps;
  }

  get areNeeded(): boolean {
    return this.#areNeeded;
  }

  /** Settles once the failed starts so far have been looked into. */
  get diagnosis(): Promise<unknown> {
    return this.#diagnosis;
  }

  /**
   * Call it as a start begins, and what it returns if that start fails. A process that fails to start beside one that
   * works is taken to have met its port or its lock.
   */
  watchStart(client: ServerClient): () => void {
    const { clients, log, server, onNeeded } = this.#deps;
    const others = (): ServerClient[] =>
      [...clients].filter((other) => other !== client && other.supervisor.hasSession);
    const before = others();
    const diagnose = async (other: ServerClient): Promise<void> => {
      if (!(await other.supervisor.hasStarted()) || this.#areNeeded) return;
      this.#areNeeded = true;
      log.warn(`The MCP server "${server}" seems unable to run twice at once. Runs take turns.`);
      onNeeded(other);
    };
    return () => {
      this.#diagnosis = Promise.all([this.#diagnosis, ...[...before, ...others()].map(diagnose)]).then(() => {});
    };
  }

  /** Waits until no process is left, and calls `begin` before anyone else can. `makeRoom` stops those that nobody uses. */
  async take<T>(signal: AbortSignal, makeRoom: () => void, begin: () => T): Promise<T> {
    const { clients, timing, server } = this.#deps;
    const deadline = performance.now() + timing.turnMs;
    const ticket = Symbol();
    this.#queue.add(ticket);
    try {
      while (performance.now() < deadline) {
        signal.throwIfAborted();
        makeRoom();
        const [next] = this.#queue;
        if (next === ticket && clients.size === 0) return begin();
        await sleep(POLL_MS);
      }
    } finally {
      this.#queue.delete(ticket);
    }
    throw new HoldpointError(
      `The MCP server "${server}" cannot run twice at once, and other runs have kept it busy for ${timing.turnMs / 1000} s. Try again later.`,
    );
  }
}
