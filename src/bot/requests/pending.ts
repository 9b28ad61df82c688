import { listInbox } from "../../shared/operations/approvals/list-approvals.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import type { SlackMessage } from "../views/blocks.ts";
import { drawPendingReply } from "../views/replies.ts";

const MAX_LISTED = 10;

export async function handlePending(bot: BotContext, { person, membership }: SlackIdentity): Promise<SlackMessage> {
  const waiting =
    membership === "outsider" ? [] : await listInbox(bot.store, bot.policy.current(), person, MAX_LISTED + 1);
  return drawPendingReply(waiting.slice(0, MAX_LISTED), waiting.length > MAX_LISTED);
}
