import { oneLine } from "../../shared/base/text/clip.ts";
import { isSlackbot } from "../../shared/rules/people/person.ts";
import { classifyReply, readsLikeVote } from "../../shared/rules/runs/classify-reply.ts";
import { type Command, parseCommand } from "../../shared/rules/runs/command.ts";
import type { Table } from "../../shared/store/table.ts";
import { readOtherBlocks } from "../conversation/message-text.ts";
import { getBotName, isWritten, type ReceivedMessage, toMilliseconds } from "../conversation/slack-message.ts";
import { isDm, listOpenRuns } from "../conversation/thread-runs.ts";
import { handleRequest } from "../requests/handle-request.ts";
import { reportRequestError } from "../requests/report-error.ts";
import { stoppedNothing, stopRuns } from "../requests/stop.ts";
import { answerTypedVote } from "../requests/typed-vote.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, rejectAfter } from "../slack/deadline.ts";
import { decodeSlackText } from "../slack/decode-text.ts";
import { type ReplyTarget, sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";

export interface MessageEvent {
  channel: string;
  message: ReceivedMessage;
  /** What the event says of its channel. */
  isShared: boolean | undefined;
  ack(): Promise<void>;
}

/** The replies that were given, by the message that they answer. */
const REPLIES: Table<true> = { name: "reply" };
const REPLY_KEPT_MS = 600_000;

const ONLY_ATTACHED = "Say briefly what I attached.";
const TOO_OLD = "That message is too old for me to tell whether I have done it. Send it as a new message.";

/** Handles a mention or a DM, from a person, a workflow or another bot. */
export async function onMessage(bot: BotContext, event: MessageEvent): Promise<void> {
  const { channel, message, ack } = event;
  const from = findSender(bot, event);
  if (!from) return;
  const reply = await rejectAfter(ACKNOWLEDGE_WITHIN_MS, answer(bot, event, from)).catch((error: unknown) =>
    noticeMessage(reportRequestError(error, bot)),
  );
  await ack();
  // A bot is told once in a thread, so that two bots cannot keep answering each other.
  const about = from.botName ? from.threadTs : `${message.ts}-${message.edited?.ts}`;
  if (reply && (await isFirstReply(bot, `${channel}-${from.userId}-${about}`)))
    await sendPrivateReply(bot, from, reply);
}

/** Of a thread's replies that do not mention the app, it heeds "stop", an approver's vote and a requester's correction. */
export async function onOverheardReply(bot: BotContext, event: MessageEvent): Promise<void> {
  const { channel, message, ack } = event;
  const from = findSender(bot, event);
  if (!from || from.botName || !from.threadTs || isSlackbot({ id: from.userId })) return;
  const text = decodeSlackText(message.text ?? "", bot.userId);
  const place = { channel, threadTs: from.threadTs };
  const kind = classifyReply(text);
  if (kind === "stop") {
    const reply = await stopRuns(bot, { id: `${channel}/${message.ts}`, from }, place);
    await ack();
    if (reply && !stoppedNothing(reply)) await sendPrivateReply(bot, from, reply);
  } else if (kind === "correction") {
    // One that mentions somebody is meant for them.
    if (message.text?.includes("<@")) return;
    const runs = await listOpenRuns(bot.store, place);
    if (runs.some(({ requester }) => requester.id === from.userId)) await onMessage(bot, event);
  } else if (kind === "verdict" || readsLikeVote(text)) {
    await ack();
    const person = { id: from.userId, name: from.userId };
    const pointer = await answerTypedVote(bot, { text, place, person, isAddressed: false });
    if (pointer) await sendPrivateReply(bot, from, noticeMessage(pointer));
  }
}

/** Undefined for what nobody said to the app: its own messages, Slack's notes, and Slackbot's DMs. */
function findSender(bot: BotContext, { channel, message }: MessageEvent): ReplyTarget | undefined {
  const { user, bot_id: botId, workflow_id: workflowId, thread_ts: threadTs, ts } = message;
  if (!isWritten(message) || user === bot.userId) return undefined;
  if (user && isSlackbot({ id: user }))
    return isDm(channel) ? undefined : { userId: user, channel, threadTs: threadTs ?? ts };
  if (!botId) return user ? { userId: user, channel, threadTs } : undefined;
  // The app's DM is with one person, so what another app posts there is for them.
  if (isDm(channel) && !message.text?.includes(`<@${bot.userId}`)) return undefined;
  // The policy may know it by any of its ids.
  const { requesters = [] } = bot.policy.current();
  const userId = [workflowId?.toUpperCase(), user].find((id) => id && requesters.includes(id)) ?? botId;
  return { userId, botName: oneLine(getBotName(message), 80), channel, threadTs: threadTs ?? ts };
}

async function answer(bot: BotContext, event: MessageEvent, from: ReplyTarget): Promise<SlackMessage | undefined> {
  const { channel, message, isShared } = event;
  // Not the event's id: one message can arrive as a mention, as a message, and again with each edit.
  const id = `${channel}/${message.ts}`;
  if (message.edited && Date.now() - toMilliseconds(message.ts) > bot.store.retentionMs) return noticeMessage(TOO_OLD);
  const text = decodeSlackText(message.text ?? "", bot.userId);
  if (classifyReply(text) === "stop") return stopRuns(bot, { id, from }, { channel, threadTs: message.thread_ts });
  const origin = { via: "slack", channel, threadTs: message.thread_ts ?? message.ts } as const;
  return handleRequest(bot, { ...readCommand(text, message, from), id, from, origin, isShared, message });
}

function readCommand(text: string, message: ReceivedMessage, from: ReplyTarget): Command {
  // A bot can only give tasks, and may have put its words in blocks.
  if (from.botName) return { type: "task", task: text || readOtherBlocks(message) || ONLY_ATTACHED };
  const hasAttached = Boolean(message.files?.length || message.attachments?.length);
  return parseCommand(text || (hasAttached ? ONLY_ATTACHED : ""));
}

/** If Redis cannot say, the reply is sent, since it may be the one that reports this. */
function isFirstReply({ store }: BotContext, id: string): Promise<boolean> {
  const noting = store.transact(async (tx) => {
    if (await tx.get(REPLIES, id)) return false;
    tx.put(REPLIES, id, true);
    tx.expire(REPLIES, id, REPLY_KEPT_MS);
    return true;
  });
  return rejectAfter(1000, noting).catch(() => true);
}
