import type { BlockAction, SlackActionMiddlewareArgs } from "@slack/bolt";
import type { Command } from "../../shared/rules/runs/command.ts";
import { handleRequest } from "../requests/handle-request.ts";
import { reportRequestError } from "../requests/report-error.ts";
import type { SlackRequest } from "../requests/request.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage } from "../views/blocks.ts";
import { ACTION_IDS } from "../views/buttons.ts";

/** The buttons that do what a typed command does, each with the command for its value. */
export const COMMAND_BUTTONS = new Map<string, (value: string | undefined) => Command>([
  [ACTION_IDS.stopRun, (runId) => ({ type: "cancel", runId })],
  [ACTION_IDS.undo, (subject) => ({ type: "undo", subject })],
  [ACTION_IDS.revokeStanding, (revoke) => ({ type: "standing", revoke })],
]);

/** A run that the command starts goes on in the thread of the message that was clicked. */
export async function onCommandClick(
  bot: BotContext,
  { body, ack }: SlackActionMiddlewareArgs<BlockAction>,
): Promise<void> {
  const { user, channel, message, actions, response_url: responseUrl } = body;
  const [clicked] = actions;
  const command = clicked?.type === "button" && COMMAND_BUTTONS.get(clicked.action_id)?.(clicked.value);
  if (!command || !channel) return ack();
  const request: SlackRequest = {
    ...command,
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
