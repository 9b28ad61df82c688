import type { SlackCommandMiddlewareArgs } from "@slack/bolt";
import { parseCommand } from "../../shared/rules/runs/command.ts";
import { attend } from "../requests/handle-request.ts";
import type { Request } from "../requests/request.ts";
import type { Bot } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, apologyFor, within } from "../slack/deadline.ts";
import { typedText } from "../slack/decode-text.ts";
import { notice } from "../views/blocks.ts";

export async function onCommand(bot: Bot, { command, ack }: SlackCommandMiddlewareArgs): Promise<void> {
  const { channel_id: channel, response_url: responseUrl } = command;
  const request: Request = {
    ...parseCommand(typedText(command.text ?? "", bot.userId)),
    id: command.trigger_id,
    from: { userId: command.user_id, channel, responseUrl },
    origin: { via: "slack", channel, responseUrl },
  };
  const reply = await within(ACKNOWLEDGE_WITHIN_MS, attend(bot, request)).catch((error: unknown) =>
    notice(apologyFor(error, bot)),
  );
  await ack(reply && { ...reply, response_type: "ephemeral" });
}
