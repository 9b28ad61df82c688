import { isSlackbot } from "../../shared/rules/people/person.ts";
import { parseCommand } from "../../shared/rules/runs/command.ts";
import { handleRequest } from "../requests/handle-request.ts";
import { reportRequestError } from "../requests/report-error.ts";
import type { SlackRequest } from "../requests/request.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { decodeSlackText } from "../slack/decode-text.ts";
import { sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage } from "../views/blocks.ts";

interface SlackMessageEvent {
  user?: string;
  bot_id?: string;
  edited?: unknown;
  text?: string;
  channel: string;
  ts: string;
  thread_ts?: string;
}

/** Handles a mention or a DM. Messages from other bots, and edited messages, are ignored. */
export async function onMessage(
  bot: BotContext,
  event: SlackMessageEvent,
  isShared: boolean | undefined,
  ack: () => Promise<void>,
): Promise<void> {
  const { user, channel, ts } = event;
  if (!user || event.bot_id || event.edited) return;
  const request: SlackRequest = {
    ...parseCommand(decodeSlackText(event.text ?? "", bot.userId)),
    // Not the event's id: one message can arrive both as a mention and as a DM.
    id: `${channel}/${ts}`,
    from: { userId: user, channel, threadTs: event.thread_ts ?? (isSlackbot({ id: user }) ? ts : undefined) },
    origin: { via: "slack", channel, threadTs: event.thread_ts ?? ts },
    isShared,
  };
  const reply = await rejectAfter(ACKNOWLEDGE_WITHIN_MS, handleRequest(bot, request)).catch((error: unknown) =>
    noticeMessage(reportRequestError(error, bot)),
  );
  await ack();
  if (reply) await sendPrivateReply(bot, request.from, reply);
}
