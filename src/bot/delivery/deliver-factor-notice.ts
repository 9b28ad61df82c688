import { FACTOR_NOTIFICATIONS } from "../../shared/operations/factors/grant-factor.ts";
import { LOCAL_OWNER } from "../../shared/rules/people/person.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { noticeMessage } from "../views/blocks.ts";
import { drawFactorNotice } from "../views/factor-notice.ts";
import { MessageTracker } from "./message-tracker.ts";

/** Tells a person by DM what was done to their second factors. */
export function deliverFactorNotice(bot: BotContext, id: string): Promise<void> {
  return MessageTracker.withLease(bot, id, async (tracker) => {
    const news = await bot.store.get(FACTOR_NOTIFICATIONS, id);
    if (!news) return;
    const [person] = await bot.directory.expand([news.person.id]);
    const message = { ...drawFactorNotice(news), ifShared: noticeMessage("Your second factors have changed.") };
    if (person && person.id !== LOCAL_OWNER)
      await tracker.postOrUpdate("news", { userId: person.id, requesterId: person.id, urgency: "card" }, message);
    await tracker.retire();
  });
}
