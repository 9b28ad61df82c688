import type { App, Receiver } from "@slack/bolt";

/**
 * Bolt's own receivers acknowledge an event before its listeners run, and give up on reconnecting. Ours feed the same
 * Bolt app, and acknowledge only what has been stored.
 */
export interface SlackReceiver extends Receiver {
  start(): Promise<void>;
  stop(): Promise<void>;
  isConnected(): boolean;
  /** Over HTTP: answers `/slack/events`. */
  fetch?(request: Request): Promise<Response>;
}

/** Gives a payload to Bolt. If this throws, the payload was not acknowledged, and Slack sends an event again. */
export async function dispatchPayload(
  app: App,
  body: Record<string, unknown>,
  send: (reply?: unknown) => Promise<void>,
): Promise<void> {
  const isEvent = body.type === "event_callback";
  let acknowledged = false;
  const ack = async (reply?: unknown): Promise<void> => {
    if (acknowledged) return;
    acknowledged = true;
    await send(reply);
  };
  // An event's listener gets `ack` through Bolt's context, to call once the event is stored.
  await app.processEvent({ body, ack: isEvent ? async () => {} : ack, customProperties: { ackEvent: ack } });
  await ack();
}
