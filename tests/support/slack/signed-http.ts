import { createHmac } from "node:crypto";
import type { Answer, DeliveryOptions, Parcel } from "./delivery.ts";
import { parseOrKeep } from "./wire.ts";

export const SIGNING_SECRET = "stand-in-signing-secret";

/** Posts a payload to an app's request URL, encoded and signed as Slack does it. */
export async function postSigned(url: string, parcel: Parcel, options: DeliveryOptions): Promise<Answer> {
  const { type, payload, attempt } = parcel;
  const isEvent = type === "events_api";
  const body = isEvent
    ? JSON.stringify(payload)
    : String(new URLSearchParams(type === "interactive" ? { payload: JSON.stringify(payload) } : payload));
  const timestamp = Math.floor(Date.now() / 1000) - (options.staleTimestamp ? 6 * 60 : 0);
  const secret = options.badSignature ? "another-secret" : SIGNING_SECRET;
  const headers = {
    "content-type": isEvent ? "application/json" : "application/x-www-form-urlencoded",
    "x-slack-request-timestamp": String(timestamp),
    "x-slack-signature": `v0=${createHmac("sha256", secret).update(`v0:${timestamp}:${body}`).digest("hex")}`,
    ...(isEvent && attempt > 0 && { "x-slack-retry-num": String(attempt), "x-slack-retry-reason": "http_timeout" }),
    // A kept connection to an app that has since restarted would lose a payload.
    connection: "close",
  };
  try {
    const response = await fetch(url, { method: "POST", headers, body, redirect: "manual" });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    const answer = { status: response.status, body: (isJson ? parseOrKeep(text) : text) || undefined };
    const accepted = isEvent ? response.ok : response.status === 200;
    return accepted ? answer : { ...answer, failure: `HTTP ${response.status}` };
  } catch (error) {
    return { failure: String((error as Error).cause ?? error) };
  }
}
