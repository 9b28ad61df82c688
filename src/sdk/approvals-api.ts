import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "../shared/base/json.ts";
import type { ApprovalBody, ApprovalReply, VerifyReply } from "../shared/base/wire/api.ts";
import { loadCrypto } from "../shared/base/wire/load-crypto.ts";
import type { Jwks, Receipt } from "../shared/base/wire/receipt.ts";
import { ApiError, ApprovalExpired, toRejectionError } from "./errors.ts";
import {
  HttpClient,
  type HttpClientOptions,
  type HttpRequestOptions,
  MIN_POLL_MS,
  POLL_SECONDS,
  REPLY_TIMEOUT_MS,
  WITHDRAW_TIMEOUT_MS,
} from "./http-client.ts";
import { type ApprovedReceipt, hasExpired, toApprovedReceipt, verifyApprovingReceipt } from "./receipts.ts";

const ROUTE = "/api/v1/approvals";
const REPEAT_POLL_MS = 3_000;
const STATUSES = ["pending", "approved", "denied", "expired", "cancelled"];

/** The approval routes of one server, under one key. */
export class ApprovalsApi {
  readonly #http: HttpClient;

  constructor(url: string, apiKey: string | undefined, options?: HttpClientOptions) {
    this.#http = new HttpClient(url, apiKey, options);
  }

  /**
   * Opens an approval. The request goes on briefly after `signal` fires, since only its reply has the id to withdraw.
   */
  open(
    body: ApprovalBody,
    idempotencyKey: string = loadCrypto().randomUUID(),
    signal?: AbortSignal,
    deadline?: number,
  ): Promise<ApprovalReply> {
    return this.#approval(ROUTE, {
      body,
      idempotencyKey,
      signal,
      retryProxyUntil: deadline,
      lingerMs: WITHDRAW_TIMEOUT_MS,
    });
  }

  read(id: string, signal?: AbortSignal, retryUntil?: number): Promise<ApprovalReply> {
    return this.#approval(approvalPath(id), { signal, retryUntil });
  }

  /**
   * Waits for the verdict and verifies the receipt of an approval. It retries through outages until the approval
   * expires.
   */
  async waitForReceipt(
    opened: ApprovalReply,
    asked: Partial<ApprovalBody>,
    signal: AbortSignal,
    onPending: (reply: ApprovalReply) => void,
  ): Promise<ApprovedReceipt> {
    const { id, salt } = opened;
    const call = { signal, retryUntil: Date.parse(opened.expires_at) };
    const reply = await this.#waitWhilePending(opened, signal, onPending);
    if (reply.status !== "approved") throw toRejectionError(reply);

    const jwks = await this.#http.send<Jwks>("/.well-known/jwks.json", {
      ...call,
      fits: ({ keys }) => Array.isArray(keys),
    });
    const verdict = verifyApprovingReceipt(reply.receipt, jwks, {
      approvalId: id,
      action: asked.action,
      args: asked.args,
      salt,
    });
    if (hasExpired(verdict))
      throw new ApprovalExpired(`It was approved, but expired at ${verdict.expires_at}. Ask again.`, id, reply.receipt);
    return toApprovedReceipt(reply.receipt as Receipt, verdict, salt);
  }

  /** While Holdpoint is paused, it waits. Give the approval's expiry as `retryUntil`, so that no outage costs it. */
  async consume(
    id: string,
    args: JsonObject | undefined,
    signal: AbortSignal,
    onPending: (reply: ApprovalReply) => void,
    {
      idempotencyKey = loadCrypto().randomUUID(),
      retryUntil,
    }: Pick<HttpRequestOptions, "idempotencyKey" | "retryUntil"> = {},
  ): Promise<void> {
    // A request that is under way is not cut, since only its reply says whether the approval is used up.
    const request = { body: { args }, idempotencyKey, retryUntil, signal, lingerMs: REPLY_TIMEOUT_MS };
    for (let tries = 0; ; tries++) {
      try {
        return void (await this.#approval(`${approvalPath(id)}/consume`, request));
      } catch (error) {
        if (error instanceof ApiError && error.code === "expired") throw new ApprovalExpired(error.message, id);
        if (!(error instanceof ApiError) || error.code !== "paused") throw error;
      }
      const reply = await this.read(id, signal, retryUntil);
      // One that this key has consumed before does not read as pending, so there is no long poll to wait in.
      if (reply.consumed_at && tries === 0) onPending({ ...reply, status: "pending", paused: true });
      const paced = sleep(reply.consumed_at ? REPEAT_POLL_MS : MIN_POLL_MS, undefined, { signal }).catch(() => {});
      await Promise.all([this.#waitWhilePending(reply, signal, onPending), paced]);
      signal.throwIfAborted();
    }
  }

  async cancel(id: string, signal?: AbortSignal): Promise<void> {
    await this.#approval(`${approvalPath(id)}/cancel`, { body: {}, signal });
  }

  /** Cancels an approval that nobody waits for any more. If that fails, the approval is left to expire. */
  withdraw(id: string): Promise<void> {
    return this.cancel(id, AbortSignal.timeout(WITHDRAW_TIMEOUT_MS)).catch(() => {});
  }

  verify(id: string): Promise<VerifyReply> {
    return this.#http.sendWithKey(`${approvalPath(id)}/verify`, {});
  }

  /** Tells `onPending` when the wait begins, and when it turns into a wait for the end of a pause. */
  async #waitWhilePending(
    first: ApprovalReply,
    signal: AbortSignal,
    onPending: (reply: ApprovalReply) => void,
  ): Promise<ApprovalReply> {
    const call = { signal, retryUntil: Date.parse(first.expires_at), holdMs: POLL_SECONDS * 1000 };
    let reply = first;
    if (reply.status === "pending") onPending(reply);
    while (reply.status === "pending") {
      const [paced, wasPaused] = [sleep(MIN_POLL_MS), reply.paused];
      reply = await this.#approval(`${approvalPath(first.id)}?wait=${POLL_SECONDS}`, call);
      if (reply.status !== "pending") break;
      if (reply.paused && !wasPaused) onPending(reply);
      await paced;
    }
    return reply;
  }

  #approval(path: string, call: HttpRequestOptions): Promise<ApprovalReply> {
    const fits = ({ id, status }: JsonObject): boolean => typeof id === "string" && STATUSES.includes(String(status));
    return this.#http.sendWithKey(path, { ...call, fits });
  }
}

function approvalPath(id: string): string {
  if (typeof id !== "string" || !/^[\w-]+$/.test(id))
    throw new TypeError("That is not an approval's id. Give approval.id, or receipt.decoded.approval_id.");
  return `${ROUTE}/${id}`;
}
