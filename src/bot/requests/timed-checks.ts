import { HoldpointError } from "../../shared/base/errors.ts";
import type { Principal } from "../../shared/rules/people/person.ts";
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

/** Who the person is, or undefined if Slack does not say in time. `since` is when their payload arrived. */
export function tryIdentify(
  bot: BotContext,
  since: number,
  lookUp: Promise<SlackIdentity>,
): Promise<SlackIdentity | undefined> {
  return rejectAfter(since + PREPARE_WITHIN_MS.storable - Date.now(), lookUp).catch((err: unknown) => {
    bot.log.warn({ err }, "Could not look up a Slack user in time. The request is stored for later.");
    return undefined;
  });
}

/**
 * Looks up the person without the cache, and throws if Slack is too slow. For modals, which cannot be handled later.
 */
export function identifyUncached(
  bot: BotContext,
  since: number,
  userId: string,
  groups: Principal[],
): Promise<SlackIdentity> {
  const lookUp = bot.directory.identify(userId, groups, true);
  return rejectAfter(since + PREPARE_WITHIN_MS.unstorable - Date.now(), lookUp).catch((err: unknown) => {
    bot.log.warn({ err }, "Could not look up a Slack user in time.");
    throw new HoldpointError("Slack did not confirm who you are, so nothing was done. Try again in a moment.");
  });
}
