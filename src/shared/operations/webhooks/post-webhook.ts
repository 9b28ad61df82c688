import { Webhook } from "standardwebhooks";
import { type Dispatcher, request } from "undici";
import { errorCode } from "../../base/errors.ts";
import type { WebhookMessage } from "../../rules/audit/webhook-event.ts";

export interface WebhookTarget {
  url: string;
  /** Each signs, so that a receiver can move from one to the next. */
  secrets: string[];
}

export interface PostFailure {
  /** It holds nothing of the address, which may be a secret, or of the reply. */
  why: string;
  retryAfterMs?: number;
}

export const POST_TIMEOUT_MS = 15_000;

/** Sends one message, once. It follows no redirect, and never throws. */
export async function postWebhook(
  { url, secrets }: WebhookTarget,
  { id, body }: WebhookMessage,
  dispatcher: Dispatcher,
): Promise<PostFailure | undefined> {
  const now = new Date();
  const headers = {
    "content-type": "application/json",
    "user-agent": "Holdpoint",
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(now.getTime() / 1000)),
    "webhook-signature": secrets.map((secret) => new Webhook(secret).sign(id, now, body)).join(" "),
  };
  const signal = AbortSignal.timeout(POST_TIMEOUT_MS);
  try {
    const reply = await request(url, { method: "POST", headers, body, dispatcher, signal });
    // Only the status counts, so a body that never ends holds nothing up.
    reply.body.dump({ limit: 16 * 1024 }).catch(() => {});
    if (reply.statusCode >= 200 && reply.statusCode < 300) return undefined;
    const advice = reply.statusCode < 400 ? ", and redirects are not followed" : "";
    return { why: `HTTP ${reply.statusCode}${advice}`, retryAfterMs: Number(reply.headers["retry-after"]) * 1000 || 0 };
  } catch (error) {
    return { why: signal.aborted ? `no answer in ${POST_TIMEOUT_MS / 1000} s` : (errorCode(error) ?? "no connection") };
  }
}
