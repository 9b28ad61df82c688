import { createProxyFetch } from "../../shared/base/proxy.ts";
import { isSlackbot } from "../../shared/rules/people/person.ts";
import type { SlackMessage } from "../views/blocks.ts";
import type { BotContext } from "./bot-context.ts";

/** Where to send a private reply. */
export interface ReplyTarget {
  userId: string;
  /** Set for a workflow or another bot, which is answered in the open. */
  botName?: string;
  responseUrl?: string;
  channel?: string;
  threadTs?: string;
}

/**
 * Shows a message to one person only, trying each of Slack's ways in turn. It never throws, and returns false if all
 * failed.
 */
export async function sendPrivateReply(
  { slack, log }: BotContext,
  to: ReplyTarget,
  message: SlackMessage,
): Promise<boolean> {
  const { userId, responseUrl, channel, threadTs } = to;
  const unfurling = { unfurl_links: false, unfurl_media: false };
  const ways = [
    // Slackbot and other bots read nothing. The reply is for whoever set the reminder or the workflow.
    channel &&
      (isSlackbot({ id: userId }) || to.botName) &&
      (() => slack.chat.postMessage({ ...message, ...unfurling, channel, thread_ts: threadTs })),
    // A reply through `response_url` does not stay in a thread, which is where the person is looking.
    channel && threadTs && (() => slack.chat.postEphemeral({ ...message, channel, user: userId, thread_ts: threadTs })),
    responseUrl && (() => postToResponseUrl(responseUrl, message)),
    channel && !threadTs && (() => slack.chat.postEphemeral({ ...message, channel, user: userId })),
    () => slack.chat.postMessage({ ...message, ...unfurling, channel: userId }),
  ];
  let err: unknown;
  for (const way of ways) {
    try {
      if (!way) continue;
      await way();
      return true;
    } catch (error) {
      err = error;
    }
  }
  log.warn({ err, user: userId }, "Could not send a private reply.");
  return false;
}

/** Replies in private, or `replaces` the message that was clicked, for everyone. */
export async function postToResponseUrl(
  responseUrl: string,
  message: SlackMessage,
  { replaces = false } = {},
): Promise<void> {
  const response = await createProxyFetch()(responseUrl, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ ...message, ...(!replaces && { response_type: "ephemeral" }), replace_original: replaces }),
    signal: AbortSignal.timeout(5000),
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`Slack answered a reply with HTTP ${response.status}.`);
}
