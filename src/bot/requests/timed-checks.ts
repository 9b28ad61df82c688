import { HoldpointError } from "../../shared/base/errors.ts";
import { getTokenRefusal } from "../slack/bot-client.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { rejectAfter } from "../slack/deadline.ts";
import type { SlackIdentity } from "../slack/directory.ts";

/** How long after the payload's arrival each preparation may last, so that there is still time to store the request. */
const PREPARE_WITHIN_MS = { redis: 2000, storable: 1200, unstorable: 2000 };

/** Gives up at once if Redis is down or frozen, while it is still certain that nothing was done. */
export async function requireRedis({ store, log }: BotContext): Promise<void> {
  await rejectAfter(PREPARE_WITHIN_MS.redis, store.redis.ping()).catch((err: unknown) => {
    log.error({ err }, "Redis does not answer.");
    throw new HoldpointError("I cannot reach my database, so nothing was done. Try again in a moment.");
  });
}

/** What to tell a person, if the error is that Slack refuses the bot's token. Waiting will not mend that. */
export function describeTokenRefusal(error: unknown, outcome = "nothing was done"): string | undefined {
  const refusal = getTokenRefusal(error);
  return (
    refusal &&
    `Slack no longer accepts Holdpoint's token (${refusal}), so ${outcome}. An operator has to reinstall the app and set SLACK_BOT_TOKEN.`
  );
}

/** Who the person is, or the error if Slack does not say in time. `since` is when their payload arrived. */
export function tryIdentify(
  bot: BotContext,
  since: number,
  lookUp: Promise<SlackIdentity>,
): Promise<{ identity?: SlackIdentity; error?: unknown }> {
  // A remembered answer would let a run start whose messages cannot be posted.
  const confirmed = Promise.all([lookUp, bot.slack.confirmToken()]);
  return rejectAfter(since + PREPARE_WITHIN_MS.storable - Date.now(), confirmed).then(
    ([identity]) => ({ identity }),
    (error: unknown) => {
      bot.log.warn({ err: error }, "Could not look up a Slack user in time.");
      return { error };
    },
  );
}

/** For a submitted form, which cannot be handled later: throws if Slack is too slow for it. */
export function requireLookUpInTime<T>(bot: BotContext, since: number, lookUp: Promise<T>): Promise<T> {
  return requireLookUp(bot, rejectAfter(since + PREPARE_WITHIN_MS.unstorable - Date.now(), lookUp));
}

/** Turns a failed look-up into an error for the person who waits for it. */
export function requireLookUp<T>(bot: BotContext, lookUp: Promise<T>): Promise<T> {
  return lookUp.catch((err: unknown) => {
    bot.log.warn({ err }, "Could not look up a Slack user in time.");
    throw new HoldpointError(
      describeTokenRefusal(err) ?? "Slack did not confirm who you are, so nothing was done. Try again in a moment.",
    );
  });
}
