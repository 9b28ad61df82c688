import { MAX_PARKED } from "../limits.ts";
import type { SavedSession } from "../link.ts";
import type { Route } from "../routing.ts";
import { Server, type ServerDependencies } from "../server.ts";
import type { McpServerConfig } from "../server-config.ts";

interface Owned {
  server?: Server;
  /** The jobs that are working on the run here. There can be two for a moment, until one finds the lease taken. */
  users: number;
  /** Set while it is parked. */
  expiry?: NodeJS.Timeout;
}

/** What becomes of a run's session when this worker stops working on the run. */
export type Parting = "end" | "park" | "detach";

/** One worker's sessions on one server of the MCP file. A session that a run has used is never given to another. */
export class SessionPool {
  readonly config: McpServerConfig;
  readonly #deps: ServerDependencies;
  #spare: Server;
  /** By run. The parked ones are in the order in which they were parked. */
  readonly #owned = new Map<string, Owned>();
  /** Includes those that are stopping. */
  readonly #all = new Set<Server>();
  #closed = false;

  constructor(config: McpServerConfig, deps: ServerDependencies) {
    this.config = config;
    this.#deps = deps;
    this.#spare = this.#create();
  }

  /** Lists the tools, and is the next run's session, which so need not wait for a start. A shared server has no other. */
  get spare(): Server {
    return this.#spare;
  }

  /** For a shared server, and for commands that belong to no run. */
  get common(): Route {
    const current = (): Server => this.#spare;
    return {
      get server() {
        return current();
      },
      open: async () => ({ server: current() }),
    };
  }

  serverOf(runId: string): Server | undefined {
    return this.#owned.get(runId)?.server;
  }

  /** Pair it with `leave`. */
  enter(runId: string): void {
    const owned = this.#owned.get(runId) ?? { users: 0 };
    clearTimeout(owned.expiry);
    this.#owned.set(runId, { server: owned.server, users: owned.users + 1 });
  }

  /** Gives the run an unused session, or the saved one, in place of any that it had. */
  assign(runId: string, saved?: SavedSession): Server {
    const server = saved ? this.#create(saved) : this.#spare;
    if (!saved) this.#spare = this.#create();
    this.discard(runId);
    const owned = this.#owned.get(runId);
    if (owned) owned.server = server;
    return server;
  }

  discard(runId: string, parting: Exclude<Parting, "park"> = "end"): void {
    const owned = this.#owned.get(runId);
    if (!owned?.server) return;
    const { server } = owned;
    owned.server = undefined;
    void server.supervisor.close({ keepSession: parting === "detach" }).then(() => this.#all.delete(server));
  }

  leave(runId: string, parting: Parting): void {
    const owned = this.#owned.get(runId);
    if (!owned || --owned.users > 0) return;
    if (parting === "park" && owned.server) this.#park(runId, owned);
    else this.#forget(runId, parting === "detach" ? parting : "end");
  }

  abandon(): void {
    for (const server of this.#all) server.supervisor.abandon();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const { expiry } of this.#owned.values()) clearTimeout(expiry);
    await Promise.all([...this.#all].map((server) => server.supervisor.close()));
  }

  #park(runId: string, owned: Owned): void {
    owned.expiry = setTimeout(() => this.#forget(runId, "end"), this.#deps.timing.parkMs).unref();
    this.#owned.delete(runId);
    this.#owned.set(runId, owned);
    const parked = [...this.#owned].filter(([, { users }]) => users === 0);
    for (const [oldest] of parked.slice(0, -MAX_PARKED)) this.#forget(oldest, "end");
  }

  #forget(runId: string, parting: Exclude<Parting, "park">): void {
    clearTimeout(this.#owned.get(runId)?.expiry);
    this.discard(runId, parting);
    this.#owned.delete(runId);
  }

  #create(saved?: SavedSession): Server {
    // The constructor calls this before there is a spare.
    const known = this.#all.size > 0 ? this.#spare.knownTools : undefined;
    const server = new Server(this.config, this.#deps, { known, saved });
    this.#all.add(server);
    if (this.#closed) void server.supervisor.close();
    return server;
  }
}
