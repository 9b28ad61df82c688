import { oneLine } from "../../shared/base/text/clip.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getSlackErrorCode } from "../slack/client.ts";

/** A mention that Slack sent without a name, as `decodeSlackText` leaves it. */
const MENTION = /(?<![A-Za-z0-9])(?:@[UW]|#[CG])[A-Z0-9_]{2,}\b/g;
/** Slack allows about 100 look-ups a minute, and votes need them too. */
const MAX_LOOK_UPS = 40;

/** Returns a function that turns the ids of people and channels in a text into names. Those it cannot find stay ids. */
export function createNamer(bot: BotContext, readerId: string): (text: string) => Promise<string> {
  const names = new Map<string, Promise<string | undefined>>();

  async function lookUp(mention: string): Promise<string | undefined> {
    const id = mention.slice(1);
    if (mention.startsWith("@")) return (await bot.directory.identify(id, [])).person.name;
    const { channel } = await bot.slack.conversations.info({ channel: id });
    // The name of a private channel is only for its members.
    const isHidden = channel?.is_private && !(await bot.directory.listChannelMembers(id)).includes(readerId);
    return isHidden ? undefined : channel?.name;
  }

  return async (text) => {
    const found = new Map<string, string | undefined>();
    const mentions = [...new Set(text.match(MENTION))];
    for (const mention of mentions) {
      if (names.has(mention) || names.size >= MAX_LOOK_UPS) continue;
      const name = lookUp(mention).catch((err: unknown) => {
        if (!getSlackErrorCode(err)) bot.log.warn({ err }, "Could not look up a name.");
        return undefined;
      });
      names.set(mention, name);
    }
    for (const mention of mentions) found.set(mention, await names.get(mention));
    return text.replace(MENTION, (mention) => mention[0] + oneLine(found.get(mention) ?? mention.slice(1), 80));
  };
}
