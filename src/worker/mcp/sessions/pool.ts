import type { CallDestination, ServerRoute } from "../client/routing.ts";
import { ServerClient, type ServerClientDependencies } from "../client/server-client.ts";
import { MAX_PARKED } from "../common/limits.ts";
import { unlessAborted } from "../common/wait.ts";
import type { McpServerConfig } from "../config/server-config.ts";
import type { SavedSession } from "../transports/transport.ts";
import { Turns } from "./turns.ts";

interface PoolEntry {
  server?: ServerClient;
  /** The jobs that are working on the run here. None while it is parked. */
  users: number;
  /** Set while it is parked. */
  expiry?: NodeJS.Timeout;
}

/** What becomes of a run's session when this worker stops working on the run. */
export type SessionRelease = "end" | "park" | "detach";

/** One worker's sessions on one server of the MCP file. A session that a run has used is never given to another. */
export class SessionPool {
  readonly config: McpServerConfig;
  readonly #deps: ServerClientDependencies;
  #spare: ServerClient;
  /** By run. The parked ones are in the order in which they were parked. */
  readonly #owned = new Map<string, PoolEntry>();
  /** Includes those that are stopping. */
  readonly #all = new Set<ServerClient>();
  #closed = false;
  readonly #turns: Turns;

  constructor(config: McpServerConfig, deps: ServerClientDependencies) {
    this.config = config;
    this.#deps = deps;
    this.#turns = new Turns({
      ...{ server: config.name, log: deps.log, timing: deps.timing, clients: this.#all },
      onNeeded: (working) => this.#retireSpare(working),
    });
    this.#spare = this.#create();
  }

  /**
   * The client that lists the tools. The next run takes it, and so need not wait for a start. A shared server has only
   * this one.
   */
  get spare(): ServerClient {
    return this.#spare;
  }

  /** For a shared server, and for commands that belong to no run. */
  get common(): ServerRoute {
    const current = (): ServerClient => this.#spare;
    return {
      get server() {
        return current();
      },
      open: async () => ({ server: current() }),
    };
  }

  getRunClient(runId: string): ServerClient | undefined {
    return this.#owned.get(runId)?.server;
  }

  /** Notes that a job is working on the run. Each call needs a matching call of `leave`. */
  enter(runId: string): void {
    const owned = this.#owned.get(runId) ?? { users: 0 };
    clearTimeout(owned.expiry);
    this.#owned.set(runId, { server: owned.server, users: owned.users + 1 });
  }

  /** Gives the run a live, unused session. `interrupt` ends only a wait for a turn, and its reason is thrown. */
  async start(runId: string, interrupt: AbortSignal, signal?: AbortSignal): Promise<Required<CallDestination>> {
    const takesTurn = this.#turns.areNeeded;
    const server = takesTurn
      ? await this.#takeTurn(runId, signal ? AbortSignal.any([interrupt, signal]) : interrupt)
      : this.assign(runId);
    try {
      return { server, session: await unlessAborted(signal, server.supervisor.session()) };
    } catch (error) {
      await unlessAborted(signal, this.#turns.diagnosis);
      if (this.#turns.areNeeded) this.discard(runId);
      if (this.#turns.areNeeded && !takesTurn) return this.start(runId, interrupt, signal);
      throw error;
    }
  }

  /** Gives the run an unused session, or the saved one, in place of any that it had. */
  assign(runId: string, saved?: SavedSession): ServerClient {
    const server = saved || this.#turns.areNeeded ? this.#create(saved) : this.#spare;
    if (server === this.#spare) this.#spare = this.#create();
    this.discard(runId);
    const owned = this.#owned.get(runId);
    if (owned) owned.server = server;
    return server;
  }

  discard(runId: string, release: Exclude<SessionRelease, "park"> = "end"): void {
    const owned = this.#owned.get(runId);
    if (!owned?.server) return;
    const { server } = owned;
    owned.server = undefined;
    this.#stop(server, release === "detach");
  }

  leave(runId: string, release: SessionRelease): void {
    const owned = this.#owned.get(runId);
    if (!owned || --owned.users > 0) return;
    if (release === "park" && owned.server) this.#park(runId, owned);
    else this.#forget(runId, release === "detach" ? release : "end");
  }

  abandon(): void {
    for (const server of this.#all) server.supervisor.abandon();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const { expiry } of this.#owned.values()) clearTimeout(expiry);
    await Promise.all([...this.#all].map((server) => server.supervisor.close()));
  }

  #stop(server: ServerClient, keepSession = false): void {
    void server.supervisor.close({ keepSession }).then(() => this.#all.delete(server));
  }

  /** The process of a run that is being worked on is never stopped to make room. */
  #takeTurn(runId: string, signal: AbortSignal): Promise<ServerClient> {
    this.discard(runId);
    const stopParked = (): void => {
      for (const [paused, { users }] of this.#owned) if (users === 0) this.#forget(paused, "end");
    };
    return this.#turns.take(signal, stopParked, () => this.assign(runId));
  }

  /** While runs take turns, the spare has no process: it only holds the tool list. */
  #retireSpare(working: ServerClient): void {
    const { knownTools } = this.#spare.knownTools.size > 0 ? this.#spare : working;
    this.#stop(this.#spare);
    this.#spare = new ServerClient(this.config, this.#deps, { known: knownTools });
    this.#stop(this.#spare);
  }

  #park(runId: string, owned: PoolEntry): void {
    owned.expiry = setTimeout(() => this.#forget(runId, "end"), this.#deps.timing.parkMs).unref();
    this.#owned.delete(runId);
    this.#owned.set(runId, owned);
    const parked = [...this.#owned].filter(([, { users }]) => users === 0);
    for (const [oldest] of parked.slice(0, -MAX_PARKED)) this.#forget(oldest, "end");
  }

  #forget(runId: string, release: Exclude<SessionRelease, "park">): void {
    clearTimeout(this.#owned.get(runId)?.expiry);
    this.discard(runId, release);
    this.#owned.delete(runId);
  }

  #create(saved?: SavedSession): ServerClient {
    // The constructor calls this before there is a spare.
    const known = (this.#spare as ServerClient | undefined)?.knownTools;
    const onStart = this.config.type === "stdio" ? () => this.#turns.watchStart(server) : undefined;
    const server: ServerClient = new ServerClient(this.config, this.#deps, { known, saved, onStart });
    this.#all.add(server);
    if (this.#closed) void server.supervisor.close();
    return server;
  }
}
