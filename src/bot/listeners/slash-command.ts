import type { SlackCommandMiddlewareArgs } from "@slack/bolt";
import { parseCommand } from "../../shared/rules/runs/command.ts";
import { handleRequest } from "../requests/handle-request.ts";
import { reportRequestError } from "../requests/report-error.ts";
import type { SlackRequest } from "../requests/request.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { decodeSlackText } from "../slack/decode-text.ts";
import { noticeMessage } from "../views/blocks.ts";

export async function onSlashCommand(bot: BotContext, { command, ack }: SlackCommandMiddlewareArgs): Promise<void> {
  const { channel_id: channel, response_url: responseUrl } = command;
  const request: SlackRequest = {
    ...parseCommand(decodeSlackText(command.text ?? "", bot.userId)),
    id: command.trigger_id,
    from: { userId: command.user_id, channel, responseUrl },
    origin: { via: "slack", channel, responseUrl },
  };
  const reply = await rejectAfter(ACKNOWLEDGE_WITHIN_MS, handleRequest(bot, request)).catch((error: unknown) =>
    noticeMessage(reportRequestError(error, bot)),
  );
  await ack(reply && { ...reply, response_type: "ephemeral" });
}
