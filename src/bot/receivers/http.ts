import { type App, isValidSlackRequest } from "@slack/bolt";
import { isJsonObject, type JsonObject, parseJson } from "../../shared/base/json.ts";
import type { Logger } from "../../shared/base/log.ts";
import { dispatchPayload, type SlackReceiver } from "./receiver.ts";

const SIGNATURE_WINDOW_S = 300;

/** Until it is given an app, it answers only Slack's check of its address, which needs no bot token. */
export function createHttpReceiver(signingSecret: string, log: Logger): SlackReceiver {
  let app: App | undefined;
  return {
    init(bolt) {
      app = bolt;
    },
    async start() {},
    async stop() {},
    isConnected: () => true,

    async fetch(request) {
      const raw = await request.text();
      if (!isSigned(request.headers, raw, signingSecret)) {
        log.warn(
          "Refused a request with a bad or stale signature. If it came from Slack, check SLACK_SIGNING_SECRET and the clock.",
        );
        return new Response(null, { status: 401 });
      }
      const body = parseBody(request.headers.get("content-type"), raw);
      if (!body) return new Response(null, { status: 400 });
      if (body.type === "url_verification") return Response.json({ challenge: body.challenge });
      if (body.ssl_check) return new Response(null);

      const bolt = app;
      if (!bolt) return new Response("Holdpoint has no SLACK_BOT_TOKEN yet.", { status: 503 });
      return new Promise((resolve) => {
        dispatchPayload(bolt, body, async (reply) => resolve(reply ? Response.json(reply) : new Response(null))).catch(
          (err: unknown) => {
            log.error({ err }, "Could not handle a payload from Slack.");
            resolve(new Response(null, { status: 503 }));
          },
        );
      });
    },
  };
}

function isSigned(headers: Headers, body: string, signingSecret: string): boolean {
  const timestamp = Number(headers.get("x-slack-request-timestamp"));
  // Bolt checks only that the timestamp is not too old.
  if (!(Math.abs(Date.now() / 1000 - timestamp) <= SIGNATURE_WINDOW_S)) return false;
  const signed = {
    "x-slack-signature": headers.get("x-slack-signature") ?? "",
    "x-slack-request-timestamp": timestamp,
  };
  return isValidSlackRequest({ signingSecret, body, headers: signed });
}

/** Events are JSON, commands are a form, and clicks are JSON inside a form. */
function parseBody(contentType: string | null, raw: string): JsonObject | undefined {
  const form = contentType?.includes("json") ? { payload: raw } : Object.fromEntries(new URLSearchParams(raw));
  const body = form.payload === undefined ? form : parseJson(form.payload);
  return isJsonObject(body) ? body : undefined;
}
