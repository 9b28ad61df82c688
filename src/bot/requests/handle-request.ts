import { ConfigError, HoldpointError } from "../../shared/base/errors.ts";
import { isSlackbot } from "../../shared/rules/people/person.ts";
import { isOutage } from "../../shared/store/redis/outage.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import type { Bot } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, identifyInTime, requireRedis, STORE_WITHIN_MS } from "../slack/deadline.ts";
import type { Identity } from "../slack/directory.ts";
import { tell } from "../slack/private-reply.ts";
import { notice, type SlackMessage } from "../views/blocks.ts";
import { helpReply } from "../views/replies.ts";
import { cancel } from "./cancel.ts";
import { login } from "./login.ts";
import { pending } from "./pending.ts";
import type { Request } from "./request.ts";
import { status } from "./status.ts";
import { REQUESTS, releaseIfNotEntitled, removeRequest, storeIfObjection, storeRequest } from "./stored-requests.ts";
import { task } from "./task.ts";
import { namedIn, vote } from "./vote.ts";

const NO_REMINDERS = "A reminder does not say who set it, so I did nothing. Please give me the task yourself.";
const STORED = "Got it. Slack is slow to confirm who you are, so this will take a moment.";

/**
 * Carries out a request, and gives the private reply if it has one. If Slack is slow to say who the person is, the
 * request is stored as it is and a job carries it out. Either way, once this returns it is safe to acknowledge.
 */
export async function attend(unhurried: Bot, request: Request): Promise<SlackMessage | undefined> {
  const bot = { ...unhurried, store: unhurried.store.within(STORE_WITHIN_MS) };
  if (isSlackbot({ id: request.from.userId })) return notice(NO_REMINDERS);
  if (request.type === "help") return helpReply(bot.command);
  const since = Date.now();
  await requireRedis(bot);
  const lookUp = await identification(bot, request);
  const objection = await storeIfObjection(bot, request, since);
  const identity = await identifyInTime(bot, since, lookUp());
  if (objection) {
    if (!identity) return notice(`${STORED} Nobody can approve ahead of you.`);
    return carryOutStored(bot, objection, identity).catch((err: unknown) => {
      bot.log.warn({ err }, "Could not carry out a request at once. It is stored for later.");
      return notice("Got it. This will take a moment. Nobody can approve ahead of you.");
    });
  }
  if (identity) return carryOut(bot, request, identity);
  await bot.store.transact(async (tx) => storeRequest(tx, { ...request, givenAt: since }));
  return notice(STORED);
}

export async function attendToStored(bot: Bot, id: string): Promise<void> {
  const request = await bot.store.get(REQUESTS, id);
  if (!request) return;
  const listenerHasMs = (request.givenAt ?? 0) + ACKNOWLEDGE_WITHIN_MS - Date.now();
  if (request.objection && listenerHasMs > 0) throw new RetryLater(listenerHasMs, "its listener may still be at it");
  const lookUp = await identification(bot, request);
  const identity = await lookUp().catch(async (error: unknown) => {
    await releaseIfNotEntitled(bot, request);
    throw error;
  });
  const reply = await carryOutStored(bot, request, identity);
  if (reply) await tell(bot, request.from, reply);
}

async function carryOutStored(bot: Bot, request: Request, identity: Identity): Promise<SlackMessage | undefined> {
  const reply = await carryOut(bot, request, identity);
  await removeRequest(bot, request);
  return reply;
}

/** Prepares the look-up. What fails here is Redis or the policy; what fails in the look-up itself is Slack. */
async function identification(bot: Bot, request: Request): Promise<() => Promise<Identity>> {
  const { userId } = request.from;
  const { requesters = [], admins } = bot.policy.current();
  if (request.type === "vote") {
    const named = await namedIn(bot, request.ref.id);
    return () => bot.directory.identify(userId, named, named.length > 0);
  }
  if (request.type === "login") return () => bot.directory.identify(userId, [], true);
  const groups = request.type === "pending" ? "all" : request.type === "task" ? requesters : admins;
  return () => bot.directory.identify(userId, groups);
}

async function carryOut(bot: Bot, request: Request, identity: Identity): Promise<SlackMessage | undefined> {
  if (isSlackbot(identity.person)) return notice(NO_REMINDERS);
  try {
    switch (request.type) {
      case "task":
        return await task(bot, request, identity);
      case "vote":
        return await vote(bot, request, identity);
      case "status":
        return await status(bot, request.runId, identity.person);
      case "cancel":
        return await cancel(bot, request.runId, identity.person);
      case "pending":
        return await pending(bot, identity);
      case "login":
        return await login(bot, identity);
      case "help":
        return undefined;
    }
  } catch (error) {
    // A fault that passes is no answer: a stored request has been acknowledged, and has to be tried again.
    const passes = error instanceof ConfigError || isOutage(error);
    if (error instanceof HoldpointError && !passes) return notice(error.message);
    throw error;
  }
}
