import { listInbox } from "../../shared/operations/approvals/list-approvals.ts";
import type { Bot } from "../slack/bot-context.ts";
import type { Identity } from "../slack/directory.ts";
import type { SlackMessage } from "../views/blocks.ts";
import { pendingReply } from "../views/replies.ts";

const LISTED = 10;

export async function pending(bot: Bot, { person, standing }: Identity): Promise<SlackMessage> {
  const waiting = standing === "outsider" ? [] : await listInbox(bot.store, bot.policy.current(), person, LISTED + 1);
  return pendingReply(waiting.slice(0, LISTED), waiting.length > LISTED);
}
