import type { Store } from "../../shared/store/store.ts";
import type { Table } from "../../shared/store/table.ts";

export interface MessageLocation {
  channel: string;
  threadTs?: string;
}

export type PostedMessage = MessageLocation & {
  state: "posted";
  ts: string;
  /** Of the content last sent. */
  digest: string;
  /** Its channel may be shared, so it holds no content, now or later. */
  withheld?: true;
};

/**
 * The state of one message. `sending` is stored before posting, so that if Slack's reply is lost, the bot searches for
 * the message and does not post it twice.
 */
export type MessageSlot =
  (MessageLocation & { state: "sending"; since: number }) | PostedMessage | { state: "refused"; error: string };

/** The latest click on a message. Its `responseUrl` can replace that message without using up any of Slack's allowances. */
interface MessageClick {
  responseUrl: string;
  at: number;
  uses: number;
}

/** The messages about one run or one approval, under its id. */
export interface DeliveryRecord {
  slots: Record<string, MessageSlot>;
  /** By the message's `ts`. */
  clicks?: Record<string, MessageClick>;
}

export const DELIVERIES: Table<DeliveryRecord> = { name: "delivery" };

/** The latest run in a Slack thread. */
export const THREADS: Table<{ runId: string }> = { name: "thread" };

export function threadRecordId(channel: string, threadTs: string): string {
  return `${channel}-${threadTs}`;
}

/**
 * Checks the marker in a message's first block. A list of approvals has the same buttons as a card, but must not be
 * redrawn as one.
 */
export function isApprovalCard(approvalId: string, marker: string | undefined): boolean {
  return marker?.startsWith(`${approvalId}/card/`) ?? false;
}

/**
 * A click proves that a card exists, and that someone is looking at it. This records it, so that it is redrawn ahead of
 * the others.
 */
export function recordClickedCard(
  store: Store,
  approvalId: string,
  card: MessageLocation & { ts: string },
  responseUrl: string,
): Promise<void> {
  return store.transact(async (tx) => {
    const delivery = await tx.get(DELIVERIES, approvalId);
    const isKnown = (slot: MessageSlot): boolean =>
      slot.state === "posted" && slot.channel === card.channel && slot.ts === card.ts;
    if (!delivery) return;
    const awaited = Object.entries(delivery.slots).find(
      ([name, slot]) => name.startsWith("card") && slot.state === "sending" && slot.channel === card.channel,
    );
    const slot: MessageSlot = { ...card, state: "posted", digest: "" };
    const name = awaited?.[0] ?? `card/${card.channel}/${card.ts}`;
    tx.put(DELIVERIES, approvalId, {
      slots: Object.values(delivery.slots).some(isKnown) ? delivery.slots : { ...delivery.slots, [name]: slot },
      clicks: { ...delivery.clicks, [card.ts]: { responseUrl, at: Date.now(), uses: 0 } },
    });
    tx.enqueue({ name: "redraw_approval", subject: approvalId });
  });
}
