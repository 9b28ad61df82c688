import { FACTOR_NOTIFICATIONS } from "../../shared/operations/factors/grant-factor.ts";
import { LOCAL_OWNER } from "../../shared/rules/people/person.ts";
import type { Bot } from "../slack/bot-context.ts";
import { notice } from "../views/blocks.ts";
import { factorNews } from "../views/factor-notice.ts";
import { Mailbox } from "./message-tracker.ts";

/** Tells a person by DM what was done to their second factors. */
export function announceFactor(bot: Bot, id: string): Promise<void> {
  return Mailbox.hold(bot, id, async (mailbox) => {
    const news = await bot.store.get(FACTOR_NOTIFICATIONS, id);
    if (!news) return;
    const [person] = await bot.directory.expand([news.person.id]);
    const message = { ...factorNews(news), ifShared: notice("Your second factors have changed.") };
    if (person && person.id !== LOCAL_OWNER)
      await mailbox.keep("news", { userId: person.id, requesterId: person.id, urgency: "card" }, message);
    await mailbox.retire();
  });
}
