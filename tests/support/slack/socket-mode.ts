import { randomUUID } from "node:crypto";
import type { Server } from "node:http";
import { type WebSocket, WebSocketServer } from "ws";
import { APP_ID } from "./cast.ts";
import type { Answer, Parcel } from "./delivery.ts";
import { parseOrKeep } from "./wire.ts";
import type { Workspace } from "./workspace.ts";

const MAX_CONNECTIONS = 10;

export interface Connection {
  /** How many envelopes were sent on it. */
  envelopes: number;
  /** Asks the app to reconnect. It gets no more envelopes while another connection is open. */
  disconnect(reason: "warning" | "refresh_requested" | "link_disabled"): void;
  /** Cuts it without a word. */
  drop(): void;
}

export class SocketMode {
  readonly #workspace: Workspace;
  readonly #base: string;
  readonly #tickets = new Set<string>();
  readonly #open = new Map<Connection, { socket: WebSocket; retiring: boolean }>();
  readonly #awaited = new Map<string, (answer: Answer) => void>();
  readonly #server = new WebSocketServer({ noServer: true });
  #turn = 0;

  constructor(workspace: Workspace, server: Server, base: string) {
    this.#workspace = workspace;
    this.#base = base;
    server.on("upgrade", (request, stream, head) => {
      stream.on("error", () => {});
      const full = this.#open.size >= MAX_CONNECTIONS;
      if (full) workspace.violations.push(`socket: more than ${MAX_CONNECTIONS} connections`);
      if (full || !this.#tickets.delete(request.url ?? "")) stream.end("HTTP/1.1 403 Forbidden\r\n\r\n");
      else this.#server.handleUpgrade(request, stream, head, (socket) => this.#accept(socket));
    });
  }

  get connections(): Connection[] {
    return [...this.#open.keys()];
  }

  /** Good for one connection. */
  newUrl() {
    const path = `/link/?ticket=${randomUUID()}&app_id=${APP_ID}`;
    this.#tickets.add(path);
    return `${this.#base}${path}`;
  }

  /** To the connection asked for, or to each in turn. */
  send({ type, payload, attempt }: Parcel, wanted?: Connection): Promise<Answer> {
    const fresh = this.connections.filter((connection) => !this.#open.get(connection)?.retiring);
    const pool = fresh.length > 0 ? fresh : this.connections;
    const connection = wanted ?? pool[this.#turn++ % pool.length];
    const socket = connection && this.#open.get(connection)?.socket;
    if (!socket) return Promise.resolve({ failure: "no connection is open" });

    const envelope_id = randomUUID();
    const isEvent = type === "events_api";
    const accepts_response_payload = !isEvent && payload.type !== "block_actions";
    const retry = isEvent && { retry_attempt: attempt, retry_reason: attempt > 0 ? "timeout" : "" };
    connection.envelopes++;
    socket.send(JSON.stringify({ envelope_id, type, payload, accepts_response_payload, ...retry }));
    return new Promise((resolve) => this.#awaited.set(envelope_id, resolve));
  }

  close() {
    for (const socket of this.#server.clients) socket.terminate();
    this.#server.close();
  }

  #accept(socket: WebSocket) {
    const state = { socket, retiring: false };
    const connection: Connection = {
      envelopes: 0,
      disconnect: (reason) => {
        state.retiring = true;
        socket.send(JSON.stringify({ type: "disconnect", reason, debug_info: { host: "stand-in" } }));
        // A warning comes some seconds ahead of the end; the other reasons are the end.
        if (reason === "warning") return;
        this.#open.delete(connection);
        socket.close();
      },
      drop: () => {
        this.#open.delete(connection);
        socket.terminate();
      },
    };
    this.#open.set(connection, state);
    const pings = setInterval(() => socket.ping("Ping from stand-in"), this.#workspace.options.pingIntervalMs).unref();
    socket.on("error", () => {});
    socket.on("close", () => {
      clearInterval(pings);
      this.#open.delete(connection);
    });
    socket.on("message", (data) => this.#receive(String(data)));
    socket.send(
      JSON.stringify({ type: "hello", num_connections: this.#open.size, connection_info: { app_id: APP_ID } }),
    );
  }

  #receive(frame: string) {
    const { envelope_id, payload } = parseOrKeep(frame) ?? {};
    const resolve = this.#awaited.get(envelope_id);
    this.#awaited.delete(envelope_id);
    if (resolve) resolve({ body: payload && Object.keys(payload).length > 0 ? payload : undefined });
    else this.#workspace.violations.push(`socket: a frame that answers no waiting envelope: ${frame.slice(0, 200)}`);
  }
}
