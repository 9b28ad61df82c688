import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { App } from "@slack/bolt";
import { SocketModeClient } from "@slack/socket-mode";
import { WebAPIRateLimitedError } from "@slack/web-api";
import { errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { isJsonObject, parseJson } from "../../shared/base/json.ts";
import type { Logger } from "../../shared/base/log.ts";
import { createAgent } from "../../shared/base/proxy.ts";
import { createSlackLogger, getSlackErrorCode, slackClientOptions } from "../slack/client.ts";
import { dispatchPayload, type SlackReceiver } from "./receiver.ts";

const CONNECT_TIMEOUT_MS = 15_000;
const MAX_BACKOFF_MS = 10_000;
const APP_TOKEN_ERRORS = ["invalid_auth", "not_authed", "not_allowed_token_type", "token_revoked", "missing_scope"];

interface SocketModeEnvelope {
  body: Record<string, unknown>;
  ack(reply?: unknown): Promise<void>;
}

/** Keeps one Socket Mode connection open for as long as it runs, whatever Slack or the network does. */
export function createSocketModeReceiver(appToken: string, apiUrl: string, log: Logger): SlackReceiver {
  const stopped = new AbortController();
  const live = new Set<SocketModeClient>();
  const handling = new Set<Promise<void>>();
  let app: App | undefined;

  function receive({ body, ack }: SocketModeEnvelope): void {
    if (!app) return;
    const handled: Promise<void> = dispatchPayload(app, body, ack)
      .catch((err: unknown) => log.error({ err }, "Could not handle a payload from Slack."))
      .finally(() => handling.delete(handled));
    handling.add(handled);
  }

  /** Resolves once connected. `due` resolves when the connection has closed, or Slack has warned that it will. */
  async function open(): Promise<{ due: Promise<void> }> {
    // The library destroys a stalled socket only if its own agent opened it.
    let socket: Socket | undefined;
    const dispatcher = createAgent({}, CONNECT_TIMEOUT_MS, (opened) => {
      socket = opened;
    });
    const options = { appToken, dispatcher, autoReconnectEnabled: false, logger: createSlackLogger(log) };
    const client = new SocketModeClient({ ...options, clientOptions: slackClientOptions(apiUrl, log) });
    client.on("slack_event", receive);
    const due = new Promise<void>((resolve) => {
      client.on("disconnected", () => {
        live.delete(client);
        socket?.destroy();
        resolve();
      });
      // The library would hang up at once on a warning. Instead the old connection serves until Slack closes it.
      const [read] = client.listeners("ws_message");
      client.removeAllListeners("ws_message").on("ws_message", (data: unknown, ...rest: unknown[]) => {
        if (isDisconnectWarning(data)) resolve();
        else read?.(data, ...rest);
      });
    });
    const limit = AbortSignal.any([stopped.signal, AbortSignal.timeout(CONNECT_TIMEOUT_MS)]);
    const giveUp = (): void => void client.disconnect();
    limit.addEventListener("abort", giveUp);
    await client.start().finally(() => limit.removeEventListener("abort", giveUp));
    live.add(client);
    return { due };
  }

  async function keepOpen(first: { due: Promise<void> } | undefined): Promise<void> {
    await first?.due;
    for (let failures = 0; !stopped.signal.aborted; ) {
      let wait = 100;
      try {
        const { due } = await open();
        if (failures > 0) log.info("Connected to Slack again.");
        failures = 0;
        await due;
      } catch (error) {
        if (stopped.signal.aborted) return;
        log.warn(`Cannot connect to Slack (${errorMessage(error ?? "the socket closed")}). Trying again.`);
        wait =
          error instanceof WebAPIRateLimitedError
            ? error.retryAfter * 1000
            : Math.min(250 * 2 ** failures, MAX_BACKOFF_MS);
        failures++;
      }
      await sleep(wait, undefined, { signal: stopped.signal }).catch(() => {});
    }
  }

  return {
    init(bolt) {
      app = bolt;
    },
    isConnected: () => live.size > 0,
    async start() {
      const first = await open().catch((error: unknown) => {
        if (!APP_TOKEN_ERRORS.includes(getSlackErrorCode(error) ?? "")) return undefined;
        throw new HoldpointError(
          `Slack refused SLACK_APP_TOKEN (${getSlackErrorCode(error)}). Make an app-level token with the connections:write scope under Basic Information.`,
        );
      });
      void keepOpen(first);
    },
    async stop() {
      stopped.abort();
      await Promise.all(handling);
      await Promise.all([...live].map((client) => client.disconnect()));
    },
  };
}

function isDisconnectWarning(data: unknown): boolean {
  const message = typeof data === "string" && data.includes('"disconnect"') ? parseJson(data) : undefined;
  return isJsonObject(message) && message.type === "disconnect" && message.reason === "warning";
}
