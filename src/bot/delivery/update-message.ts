import type { BotContext } from "../slack/bot-context.ts";
import { isRateLimit } from "../slack/client.ts";
import { postToResponseUrl } from "../slack/private-reply.ts";
import type { SlackMessage } from "../views/blocks.ts";
import { DELIVERIES, type PostedMessage } from "./records.ts";

/** A `response_url` works five times in 30 minutes. The other uses are left for private replies. */
const RESPONSE_URL = { uses: 3, lifeMs: 29 * 60_000 };

/** Replaces a message's content. If `chat.update` has no calls left, a recent click on the message does instead. */
export async function updateMessage(
  bot: BotContext,
  subject: string,
  { channel, ts }: PostedMessage,
  content: SlackMessage,
): Promise<void> {
  try {
    await bot.slack.chat.update({ ...content, channel, ts });
  } catch (error) {
    const responseUrl = isRateLimit(error) && (await takeResponseUrl(bot, subject, ts));
    if (!responseUrl) throw error;
    await postToResponseUrl(responseUrl, content, { replaces: true }).catch(() => Promise.reject(error));
  }
}

function takeResponseUrl({ store }: BotContext, subject: string, ts: string): Promise<string | undefined> {
  return store.transact(async (tx) => {
    const delivery = await tx.get(DELIVERIES, subject);
    const click = delivery?.clicks?.[ts];
    if (!click || click.uses >= RESPONSE_URL.uses || Date.now() - click.at > RESPONSE_URL.lifeMs) return undefined;
    const clicks = { ...delivery.clicks, [ts]: { ...click, uses: click.uses + 1 } };
    tx.put(DELIVERIES, subject, { ...delivery, clicks });
    return click.responseUrl;
  });
}
