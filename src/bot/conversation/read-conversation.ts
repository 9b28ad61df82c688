import { limitMessage, limitThread, type QuotedMessage } from "../../shared/rules/runs/task-context.ts";
import { shouldRetryJob } from "../delivery/delivery-batch.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getMissingScope, getSlackErrorCode } from "../slack/client.ts";
import { describeMissingScope } from "../slack/manifest.ts";
import { readAttachments, readBody, readOtherBlocks } from "./message-text.ts";
import { createNamer } from "./names.ts";
import { getBotName, isWritten, parseMessage, type ReceivedMessage, toMilliseconds } from "./slack-message.ts";

const PAGE_SIZE = 1000;
const MAX_PAGES = 10;

interface TaskMessage {
  task: string;
  userId: string;
  channel: string;
  /** A slash command has none. */
  message?: ReceivedMessage;
}

export interface Conversation {
  /** With names in place of ids. */
  task: string;
  thread: QuotedMessage[];
  attached: QuotedMessage[];
  /** The thread's messages as Slack gave them. */
  above: ReceivedMessage[];
  notices: string[];
}

/** Reads what was said above a task, and what its message forwards. */
export async function readConversation(bot: BotContext, given: TaskMessage): Promise<Conversation> {
  const { message, channel, userId } = given;
  const withNames = createNamer(bot, userId);
  const task = await withNames(given.task);
  const { above, notices } = await readThread(bot, channel, message);
  const nameAll = async (messages: QuotedMessage[]): Promise<QuotedMessage[]> => {
    const named = async ({ from, at, text }: QuotedMessage): Promise<QuotedMessage> => {
      const [author, said] = await Promise.all([withNames(from), withNames(text)]);
      return { from: author.replace(/^@/, ""), at, text: said };
    };
    // The first message and the latest ones are the first to get look-ups.
    const [first, ...rest] = await Promise.all([...messages.slice(0, 1), ...messages.slice(1).reverse()].map(named));
    return first ? [first, ...rest.reverse()] : [];
  };
  const attached = await nameAll(message ? quoteAttached(message) : []);
  const thread = await nameAll(limitThread(above.map(quoteMessage).filter(({ text }) => text)));
  return { task, thread, attached, above, notices };
}

async function readThread(
  bot: BotContext,
  channel: string,
  message: ReceivedMessage | undefined,
): Promise<Pick<Conversation, "above" | "notices">> {
  if (!message?.thread_ts || message.thread_ts === message.ts) return { above: [], notices: [] };
  // Every page begins with the thread's first message.
  const byTs = new Map<string, ReceivedMessage>();
  const notices: string[] = [];
  try {
    let cursor: string | undefined;
    for (let pages = 0; pages === 0 || (cursor && pages < MAX_PAGES); pages++) {
      const range = { channel, ts: message.thread_ts, latest: message.ts, limit: PAGE_SIZE, cursor };
      const page = await bot.slack.conversations.replies(range);
      for (const each of page.messages?.map(parseMessage) ?? []) if (each) byTs.set(each.ts, each);
      cursor = page.response_metadata?.next_cursor;
    }
    if (cursor) notices.push(`This thread is too long, so I read only its first ${byTs.size} messages.`);
  } catch (err) {
    const scope = getMissingScope(err);
    if (!getSlackErrorCode(err) && shouldRetryJob(bot, err)) throw err;
    bot.log.warn({ err, channel }, "Could not read a thread.");
    notices.push(
      `I could not read this thread. ${scope ? describeMissingScope(scope) : "Slack did not hand it over."}`,
    );
  }
  // The app's own messages may hold results that were approved for one person. Earlier runs are told by their traces.
  const isOthers = (each: ReceivedMessage): boolean => each.user !== bot.userId && each.ts !== message.ts;
  return { above: [...byTs.values()].filter((each) => isWritten(each) && isOthers(each)), notices };
}

function quoteMessage(message: ReceivedMessage): QuotedMessage {
  const attached = readAttachments(message).map(
    ({ from, text }) => `[Attached${from ? `, from ${from}` : ""}] ${text}`,
  );
  const files = (message.files ?? []).map(({ name }) => `[File] ${name ?? ""}`);
  return {
    from: message.bot_id || !message.user ? `${getBotName(message)} (an app)` : `@${message.user}`,
    at: new Date(toMilliseconds(message.ts)).toISOString().replace(/\.\d+/, ""),
    text: [readBody(message), ...attached, ...files].filter(Boolean).join("\n"),
  };
}

function quoteAttached(message: ReceivedMessage): QuotedMessage[] {
  const parts = [{ from: undefined, text: readOtherBlocks(message) }, ...readAttachments(message)];
  return parts.flatMap(({ from = "Pasted into the task", text }) => (text ? limitMessage({ from, text }) : []));
}
