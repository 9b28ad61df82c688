import type { BlockAction, SlackActionMiddlewareArgs } from "@slack/bolt";
import { handleRequest } from "../requests/handle-request.ts";
import { reportRequestError } from "../requests/report-error.ts";
import type { SlackRequest } from "../requests/request.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage } from "../views/blocks.ts";

/** A click on Undo, under a card or a run's message. The undo goes on in that message's thread. */
export async function onUndoClick(
  bot: BotContext,
  { body, ack }: SlackActionMiddlewareArgs<BlockAction>,
): Promise<void> {
  const { user, channel, message, actions, response_url: responseUrl } = body;
  const [clicked] = actions;
  if (clicked?.type !== "button" || !channel) return ack();
  const request: SlackRequest = {
    type: "undo",
    subject: clicked.value,
    id: body.trigger_id,
    from: { userId: user.id, responseUrl, channel: channel.id, threadTs: message?.thread_ts },
    origin: { via: "slack", channel: channel.id, threadTs: message?.thread_ts ?? message?.ts },
  };
  const reply = await rejectAfter(ACKNOWLEDGE_WITHIN_MS, handleRequest(bot, request)).catch((error: unknown) =>
    noticeMessage(reportRequestError(error, bot)),
  );
  await ack();
  if (reply) await sendPrivateReply(bot, request.from, reply);
}
