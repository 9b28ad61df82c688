import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "../shared/base/json.ts";
import { CALL_STATUSES, type CallBody, type CallReply, type ToolsReply } from "../shared/base/wire/api.ts";
import { loadCrypto } from "../shared/base/wire/load-crypto.ts";
import { ApiError } from "./errors.ts";
import { HttpClient, type HttpRequestOptions, MIN_POLL_MS, POLL_SECONDS, WITHDRAW_TIMEOUT_MS } from "./http-client.ts";
import { Turns } from "./turns.ts";

const ROUTE = "/api/v1/calls";
/** How long a wait goes on through an outage, beyond any approval's expiry: the call may be running meanwhile. */
const OUTAGE_MS = 10 * 60_000;
/** If every call of a burst kept asking for room, they would use up the key's rate limit, and none could get its result. */
const MAX_OPENING = 4;

/** The routes of one server by which its workers' tools are called, under one key. */
export class CallsApi {
  readonly #http: HttpClient;
  readonly #opening = new Turns(MAX_OPENING);

  constructor(url: string, apiKey: string | undefined) {
    this.#http = new HttpClient(url, apiKey);
  }

  async listTools(signal?: AbortSignal): Promise<ToolsReply["tools"]> {
    const fits = ({ tools }: JsonObject): boolean => Array.isArray(tools);
    return (await this.#http.sendWithKey<ToolsReply>("/api/v1/tools", { signal, fits })).tools;
  }

  /**
   * Opens a call, once the server has room for it. The request goes on briefly after `signal` fires, since only its reply
   * has the id to withdraw.
   */
  open(
    body: CallBody,
    idempotencyKey: string = loadCrypto().randomUUID(),
    signal?: AbortSignal,
    deadline?: number,
  ): Promise<CallReply> {
    const request = { body, idempotencyKey, signal, retryProxyUntil: deadline, lingerMs: WITHDRAW_TIMEOUT_MS };
    return this.#opening.take(async () => {
      for (;;) {
        try {
          return await this.#call(ROUTE, request);
        } catch (error) {
          if (!(error instanceof ApiError) || error.code !== "rate_limited") throw error;
          await sleep(MIN_POLL_MS);
        }
      }
    }, signal);
  }

  read(id: string, signal?: AbortSignal): Promise<CallReply> {
    return this.#call(callPath(id), { signal });
  }

  /**
   * Waits for the call's end, through outages. Tells `onPending` of each approval that the call waits for, and of a
   * pause. If `signal` fires it throws, and the call goes on.
   */
  async waitForEnd(first: CallReply, signal: AbortSignal, onPending: (reply: CallReply) => void): Promise<CallReply> {
    let reply = first;
    let [seen, wasPaused] = ["none", false];
    while (!hasCallEnded(reply)) {
      const { approval, paused = false } = reply;
      const isNew = reply.status === "waiting" && approval !== undefined && approval.id !== seen;
      if (isNew || (paused && !wasPaused)) onPending(reply);
      [seen, wasPaused] = [approval?.id ?? seen, paused];

      const paced = sleep(MIN_POLL_MS);
      const retryUntil = Math.max(Date.now(), approval ? Date.parse(approval.expires_at) : 0) + OUTAGE_MS;
      const call = { signal, retryUntil, holdMs: POLL_SECONDS * 1000 };
      reply = await this.#call(`${callPath(first.id)}?wait=${POLL_SECONDS}&seen=${seen}`, call);
      if (!hasCallEnded(reply) && (reply.approval?.id ?? seen) === seen) await paced;
    }
    return reply;
  }

  /** A call that was already sent to its tool finishes. The reply says how it stands. */
  cancel(id: string, signal?: AbortSignal): Promise<CallReply> {
    return this.#call(`${callPath(id)}/cancel`, { body: {}, signal });
  }

  /** Cancels a call that nobody waits for any more. Undefined if that failed, so that the call may still run. */
  withdraw(id: string): Promise<CallReply | undefined> {
    return this.cancel(id, AbortSignal.timeout(WITHDRAW_TIMEOUT_MS)).catch(() => undefined);
  }

  #call(path: string, call: HttpRequestOptions): Promise<CallReply> {
    const fits = ({ id, status }: JsonObject): boolean =>
      typeof id === "string" && CALL_STATUSES.some((known) => known === status);
    return this.#http.sendWithKey(path, { ...call, fits });
  }
}

export function hasCallEnded({ status }: CallReply): boolean {
  return status !== "queued" && status !== "running" && status !== "waiting";
}

function callPath(id: string): string {
  if (!/^[\w-]+$/.test(id)) throw new TypeError("That is not a call's id.");
  return `${ROUTE}/${id}`;
}
