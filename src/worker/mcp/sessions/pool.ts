import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { CallDestination, ServerRoute } from "../client/routing.ts";
import { ServerClient, type ServerClientDependencies } from "../client/server-client.ts";
import { MAX_PARKED } from "../common/limits.ts";
import { unlessAborted } from "../common/wait.ts";
import type { McpServerConfig } from "../config/server-config.ts";
import type { SavedSession } from "../transports/transport.ts";

const TURN_POLL_MS = 25;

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
  /** The server cannot run twice at once. Runs take turns, and the spare has no process: it only holds the tool list. */
  #isSingle = false;
  /** Settles once the failed starts so far have been looked into. */
  #diagnosis: Promise<unknown> = Promise.resolve();
  /** Those who wait for a turn, in order. */
  readonly #queue = new Set<symbol>();

  constructor(config: McpServerConfig, deps: ServerClientDependencies) {
    this.config = config;
    this.#deps = deps;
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
    const wasSingle = this.#isSingle;
    const server = wasSingle
      ? await this.#takeTurn(runId, signal ? AbortSignal.any([interrupt, signal]) : interrupt)
      : this.assign(runId);
    try {
      return { server, session: await unlessAborted(signal, server.supervisor.session()) };
    } catch (error) {
      await unlessAborted(signal, this.#diagnosis);
      if (this.#isSingle) this.discard(runId);
      if (this.#isSingle && !wasSingle) return this.start(runId, interrupt, signal);
      throw error;
    }
  }

  /** Gives the run an unused session, or the saved one, in place of any that it had. */
  assign(runId: string, saved?: SavedSession): ServerClient {
    const server = saved || this.#isSingle ? this.#create(saved) : this.#spare;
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

  /** Waits until no process is left. That of a run which is being worked on is never stopped. */
  async #takeTurn(runId: string, signal: AbortSignal): Promise<ServerClient> {
    const { turnMs } = this.#deps.timing;
    const deadline = performance.now() + turnMs;
    const ticket = Symbol();
    this.discard(runId);
    this.#queue.add(ticket);
    try {
      while (performance.now() < deadline) {
        signal.throwIfAborted();
        for (const [paused, { users }] of this.#owned) if (users === 0) this.#forget(paused, "end");
        const [next] = this.#queue;
        if (next === ticket && this.#all.size === 0) return this.assign(runId);
        await sleep(TURN_POLL_MS);
      }
    } finally {
      this.#queue.delete(ticket);
    }
    throw new HoldpointError(
      `The MCP server "${this.config.name}" cannot run twice at once, and other runs have kept it busy for ${turnMs / 1000} s. Try again later.`,
    );
  }

  /** A process that fails to start beside one that works is taken to have met its port or its lock. */
  #watchStart(server: ServerClient): () => void {
    const others = (): ServerClient[] =>
      [...this.#all].filter((other) => other !== server && other.supervisor.hasSession);
    const before = others();
    const diagnose = async (other: ServerClient): Promise<void> => {
      if (!(await other.supervisor.hasStarted()) || this.#isSingle) return;
      this.#isSingle = true;
      this.#deps.log.warn(`The MCP server "${this.config.name}" seems unable to run twice at once. Runs take turns.`);
      const { knownTools } = this.#spare.knownTools.size > 0 ? this.#spare : other;
      this.#stop(this.#spare);
      this.#spare = new ServerClient(this.config, this.#deps, { known: knownTools });
      this.#stop(this.#spare);
    };
    return () => {
      this.#diagnosis = Promise.all([this.#diagnosis, ...[...before, ...others()].map(diagnose)]).then(() => {});
    };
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
    const onStart = this.config.type === "stdio" ? () => this.#watchStart(server) : undefined;
    const server: ServerClient = new ServerClient(this.config, this.#deps, { known, saved, onStart });
    this.#all.add(server);
    if (this.#closed) void server.supervisor.close();
    return server;
  }
}
