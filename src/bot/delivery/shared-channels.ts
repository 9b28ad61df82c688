import { scanPendingIds } from "../../shared/operations/approvals/list-approvals.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import { ignoreSealError } from "../../shared/store/redis/sealer.ts";
import type { Table } from "../../shared/store/table.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getSlackErrorCode } from "../slack/client.ts";
import { rejectAfter } from "../slack/deadline.ts";
import { shouldRetryJob } from "./delivery-batch.ts";
import { DELIVERIES } from "./records.ts";

/** What the latest event from a channel said about it. */
const CHANNELS: Table<{ shared: boolean; at: number }> = { name: "channel" };

/** An event overrides a look-up for as long as any bot may have an older answer in its cache. */
const EVENT_COUNTS_MS = 60_000;
const LOOK_UP_WITHIN_MS = 4000;

export function recordChannelSharing(tx: Transaction, channel: string, shared: boolean): void {
  tx.put(CHANNELS, channel, { shared, at: Date.now() });
  tx.retire(CHANNELS, channel);
}

/**
 * Whether content must stay out of a channel, because another organisation can read it, or Slack will not say that none
 * can. `fresh` is for a message that is about to be sent.
 */
export async function mustWithholdContent(
  bot: BotContext,
  channel: string,
  { fresh }: { fresh: boolean },
): Promise<boolean> {
  // The bot's own DMs are with one member of the workspace.
  if (channel.startsWith("D") || bot.allowedSharedChannels.includes(channel)) return false;
  const [told, asksAfresh] = await Promise.all([
    bot.store.get(CHANNELS, channel),
    fresh && bot.pace.tryReserveChannelLookup(),
  ]);
  if (told?.shared && Date.now() - told.at < EVENT_COUNTS_MS) return true;
  try {
    return await rejectAfter(LOOK_UP_WITHIN_MS, bot.directory.isShared(channel, asksAfresh));
  } catch (err) {
    // The app has no scope to ask about a group DM, and goes by what a mention there told it.
    if (getSlackErrorCode(err) === "missing_scope" && told) return told.shared;
    if (getSlackErrorCode(err) === "channel_not_found") return true;
    if (getSlackErrorCode(err) !== "missing_scope" && shouldRetryJob(bot, err)) throw err;
    bot.log.warn({ err, channel }, "Slack did not say whether a channel is shared, so content goes by DM.");
    return true;
  }
}

/** Handles Slack's event that a channel is now shared: its pending cards and runs are redrawn without their content. */
export async function withdrawContentFromChannel({ store }: BotContext, channel: string): Promise<void> {
  await store.transact(async (tx) => recordChannelSharing(tx, channel, true));
  const isThere = async (id: string): Promise<boolean> => {
    const { slots = {} } = (await store.get(DELIVERIES, id)) ?? {};
    return Object.values(slots).some((slot) => slot.state !== "refused" && slot.channel === channel);
  };
  const redraw = (id: string): Promise<void> =>
    store.transact(async (tx) => {
      const runId = (await store.get(APPROVALS, id))?.runId;
      if (await isThere(id)) tx.enqueue({ name: "redraw_approval", subject: id });
      if (runId && (await isThere(runId))) tx.enqueue({ name: "redraw_run", subject: runId });
    });
  for await (const ids of scanPendingIds(store)) await Promise.all(ids.map((id) => redraw(id).catch(ignoreSealError)));
}
