import { ConfigError, HoldpointError } from "../../shared/base/errors.ts";
import { isSlackbot } from "../../shared/rules/people/person.ts";
import { isOutage } from "../../shared/store/redis/outage.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, STORE_WITHIN_MS } from "../slack/deadline.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { sendPrivateReply } from "../slack/private-reply.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { drawHelpReply } from "../views/replies.ts";
import { handleCancel } from "./cancel.ts";
import { handleLogin } from "./login.ts";
import { handlePauseOrResume } from "./pause.ts";
import { handlePending } from "./pending.ts";
import type { SlackRequest } from "./request.ts";
import { handleStanding } from "./standing.ts";
import { handleStatus } from "./status.ts";
import {
  releaseUnauthorizedObjection,
  removeStoredRequest,
  SLACK_REQUESTS,
  storeIfObjection,
  storeRequest,
} from "./stored-requests.ts";
import { handleTask } from "./task.ts";
import { describeTokenRefusal, requireRedis, tryIdentify } from "./timed-checks.ts";
import { handleUndo } from "./undo.ts";
import { handleVote, prepareVoterLookup } from "./vote.ts";

const NO_REMINDERS = "A reminder does not say who set it, so I did nothing. Please give me the task yourself.";
const STORED_REPLY = "Got it. Slack is slow to confirm who you are, so this will take a moment.";
const NOT_PAUSED_YET = 'Holdpoint is not paused until I say so. "holdpoint pause" on the server needs no Slack.';

/**
 * Handles a request, and returns the private reply if there is one. If Slack is slow to say who the person is, the
 * request is stored and a job handles it later. Either way, it is safe to acknowledge once this returns.
 */
export async function handleRequest(context: BotContext, request: SlackRequest): Promise<SlackMessage | undefined> {
  const bot = { ...context, store: context.store.within(STORE_WITHIN_MS) };
  if (isSlackbot({ id: request.from.userId })) return noticeMessage(NO_REMINDERS);
  if (request.type === "help") return drawHelpReply(bot.command);
  const since = Date.now();
  await requireRedis(bot);
  const lookUp = await prepareIdentityLookup(bot, request);
  const objection = await storeIfObjection(bot, request, since);
  const { identity, error } = await tryIdentify(bot, since, lookUp());
  if (objection) {
    const why = describeTokenRefusal(error, "this is saved for later") ?? STORED_REPLY;
    if (!identity) return noticeMessage(`${why} Nobody can approve ahead of you.`);
    return dispatchStoredRequest(bot, objection, identity).catch((err: unknown) => {
      bot.log.warn({ err }, "Could not carry out a request at once. It is stored for later.");
      return noticeMessage("Got it. This will take a moment. Nobody can approve ahead of you.");
    });
  }
  if (identity) return dispatchRequest(bot, request, identity);
  const refusal = describeTokenRefusal(error);
  if (refusal) return noticeMessage(request.type === "pause" ? `${refusal} ${NOT_PAUSED_YET}` : refusal);
  await bot.store.transact(async (tx) => storeRequest(tx, { ...request, givenAt: since }));
  return noticeMessage(request.type === "pause" ? `${STORED_REPLY} ${NOT_PAUSED_YET}` : STORED_REPLY);
}

export async function handleStoredRequest(bot: BotContext, id: string): Promise<void> {
  const request = await bot.store.get(SLACK_REQUESTS, id);
  if (!request) return;
  const listenerHasMs = (request.givenAt ?? 0) + ACKNOWLEDGE_WITHIN_MS - Date.now();
  if (request.objection && listenerHasMs > 0) throw new RetryLater(listenerHasMs, "its listener may still be at it");
  const lookUp = await prepareIdentityLookup(bot, request);
  const identity = await lookUp().catch(async (error: unknown) => {
    await releaseUnauthorizedObjection(bot, request);
    throw error;
  });
  const reply = await dispatchStoredRequest(bot, request, identity);
  if (reply) await sendPrivateReply(bot, request.from, reply);
}

async function dispatchStoredRequest(
  bot: BotContext,
  request: SlackRequest,
  identity: SlackIdentity,
): Promise<SlackMessage | undefined> {
  const reply = await dispatchRequest(bot, request, identity);
  await removeStoredRequest(bot, request);
  return reply;
}

/**
 * Returns a function that looks up the sender. The two steps are separate so that a failure of Redis or the policy
 * (here) can be told from a failure of Slack (in the returned function).
 */
async function prepareIdentityLookup(bot: BotContext, request: SlackRequest): Promise<() => Promise<SlackIdentity>> {
  const { userId, botName } = request.from;
  // Like a guest, a bot may give tasks only where the policy names it.
  if (botName) return async () => ({ person: { id: userId, name: botName, isBot: true }, membership: "guest" });
  const { requesters = [], admins } = bot.policy.current();
  if (request.type === "vote") {
    const isApproving = typeof request.choice !== "number" && request.choice.type === "approve";
    return prepareVoterLookup(bot, request.ref.id, userId, isApproving);
  }
  if (request.type === "undo" || request.type === "standing") return () => bot.directory.identify(userId, "all");
  if (request.type === "login") return () => bot.directory.identify(userId, [], true);
  const groups = request.type === "pending" ? "all" : request.type === "task" ? requesters : admins;
  return () => bot.directory.identify(userId, groups);
}

async function dispatchRequest(
  bot: BotContext,
  request: SlackRequest,
  identity: SlackIdentity,
): Promise<SlackMessage | undefined> {
  if (isSlackbot(identity.person)) return noticeMessage(NO_REMINDERS);
  try {
    switch (request.type) {
      case "task":
        return await handleTask(bot, request, identity);
      case "vote":
        return await handleVote(bot, request, identity);
      case "status":
        return await handleStatus(bot, request.runId, identity.person);
      case "cancel":
        return await handleCancel(bot, request.runId, identity.person);
      case "undo":
        return await handleUndo(bot, request, identity);
      case "standing":
        return await handleStanding(bot, request.revoke, identity);
      case "pending":
        return await handlePending(bot, identity);
      case "login":
        return await handleLogin(bot, identity);
      case "pause":
      case "resume":
        return await handlePauseOrResume(bot, request, identity.person);
      case "help":
        return undefined;
    }
  } catch (error) {
    // Temporary errors are thrown on, so that a stored request, which has been acknowledged, is retried.
    const passes = error instanceof ConfigError || isOutage(error);
    if (error instanceof HoldpointError && !passes) return noticeMessage(error.message);
    throw error;
  }
}
