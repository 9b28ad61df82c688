import type { BotContext } from "../slack/bot-context.ts";
import { ignoreSlackErrors } from "../slack/client.ts";
import type { MessageLocation } from "./records.ts";

/** How far Slack's clock may differ from ours. */
const CLOCK_SKEW_MS = 5 * 60_000;

/** Slack has no idempotency key for a post. After one whose reply was lost, this finds out whether it landed. */
export async function findPostedMessage(
  bot: BotContext,
  sent: MessageLocation & { since: number },
  marker: string,
): Promise<string | undefined> {
  const { conversations } = bot.slack;
  const query = { channel: sent.channel, oldest: ((sent.since - CLOCK_SKEW_MS) / 1000).toFixed(6), limit: 200 };
  let cursor: string | undefined;
  do {
    const reading = sent.threadTs
      ? conversations.replies({ ...query, cursor, ts: sent.threadTs })
      : conversations.history({ ...query, cursor });
    // Where the bot may not read, it posts again: a card twice is better than none.
    const page = await reading.catch(
      ignoreSlackErrors("missing_scope", "not_in_channel", "channel_not_found", "thread_not_found"),
    );
    const found = page?.messages?.find(({ user, blocks }) => user === bot.userId && blocks?.[0]?.block_id === marker);
    if (found) return found.ts;
    cursor = page?.response_metadata?.next_cursor;
  } while (cursor);
  return undefined;
}
