import type { App } from "@slack/bolt";
import { newId } from "../../shared/base/ids.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import { hasEnded } from "../../shared/rules/runs/run.ts";
import { parseMessage, type ReceivedMessage } from "../conversation/slack-message.ts";
import { stopRuns, withdrawTask } from "../requests/stop.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage } from "../views/blocks.ts";
import { type MessageEvent, onMessage, onOverheardReply } from "./message.ts";

const EDIT_IGNORED = "Editing a message does not change its run. Tell me the correction in the thread, or say stop.";
const EDIT_TOO_LATE = "Editing a message does not change its run, which has ended. Send the task as a new message.";

/** Sorts the events about messages: which are meant for the app, and which take a task back. */
export function registerMessageListeners(app: App, bot: BotContext): void {
  const mentionsApp = (message: ReceivedMessage | undefined): boolean =>
    new RegExp(`<@${bot.userId}[|>]`).test(message?.text ?? "");

  app.event("app_mention", async ({ event, body, context }) => {
    const message = parseMessage(event);
    const isShared = body.is_ext_shared_channel;
    if (message) await onMessage(bot, { channel: event.channel, message, isShared, ack: context.ackEvent });
  });

  app.event("message", async ({ event, body, context }) => {
    const { channel, channel_type: type } = event;
    if (event.subtype === "message_deleted") return withdrawTask(bot, channel, event.deleted_ts);
    const message = parseMessage(event.subtype === "message_changed" ? event.message : event);
    if (!message) return;
    // A deleted message that has replies stays in its thread as a tombstone.
    if (message.subtype === "tombstone") return withdrawTask(bot, channel, message.ts);
    const isShared = type === "im" ? undefined : body.is_ext_shared_channel;
    const received: MessageEvent = { channel, message, isShared, ack: context.ackEvent };
    if (event.subtype === "message_changed") {
      const before = parseMessage(event.previous_message);
      // Slack also sends this when it unfurls a link or counts a reply.
      if (!before || before.text === message.text) return;
      if (type === "im" || mentionsApp(before)) return onEditedTask(bot, received);
      return mentionsApp(message) ? onMessage(bot, received) : undefined;
    }
    if (type === "im" || (type === "mpim" && mentionsApp(message))) return onMessage(bot, received);
    // In a channel, a mention also arrives as `app_mention`.
    if (message.thread_ts && !mentionsApp(message)) await onOverheardReply(bot, received);
  });

  // Slack's own stop button, in an app that is declared as an agent.
  app.event("agent_session_stopped", async ({ event, context }) => {
    const place = { channel: event.channel, threadTs: event.thread_ts };
    const from = { userId: event.user, ...place };
    const reply = await stopRuns(bot, { id: `${event.channel}/${event.event_ts}`, from }, place);
    await context.ackEvent();
    if (reply) await sendPrivateReply(bot, from, reply);
  });
}

async function onEditedTask(bot: BotContext, { channel, message, ack }: MessageEvent): Promise<void> {
  const run = await bot.store.get(RUNS, newId("run", `${channel}/${message.ts}`));
  await ack();
  if (!run || run.requester.isBot) return;
  const to = { userId: run.requester.id, channel, threadTs: message.thread_ts ?? message.ts };
  await sendPrivateReply(bot, to, noticeMessage(hasEnded(run.state) ? EDIT_TOO_LATE : EDIT_IGNORED));
}
