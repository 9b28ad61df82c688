import { ConfigError, HoldpointError } from "../../shared/base/errors.ts";
import type { Principal } from "../../shared/rules/people/person.ts";
import type { BotContext } from "./bot-context.ts";
import type { SlackIdentity } from "./directory.ts";

/** Slack allows 3 s for an acknowledgement, the way there and back included. */
export const ACKNOWLEDGE_WITHIN_MS = 2500;
/** Redis refuses a later commit, so that what a person was told had failed does not happen after all. */
export const STORE_WITHIN_MS = ACKNOWLEDGE_WITHIN_MS - 200;

/** What comes before the first write has to end this long after the payload arrived, so that there is time to store. */
const PREPARE_WITHIN_MS = { redis: 2000, storable: 1200, unstorable: 2000 };

class DeadlineExceeded extends Error {
  override readonly name = "TooSlow";
}

export function withDeadline<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new DeadlineExceeded(`No answer within ${ms} ms.`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Gives up at once if Redis is down or frozen, while it is still certain that nothing was done. */
export async function requireRedis({ store, log }: BotContext): Promise<void> {
  await withDeadline(PREPARE_WITHIN_MS.redis, store.redis.ping()).catch((err: unknown) => {
    log.error({ err }, "Redis does not answer.");
    throw new HoldpointError("I cannot reach my database, so nothing was done. Try again in a moment.");
  });
}

/** Who the person is, or undefined if Slack does not say in time. `since` is when their payload arrived. */
export function identifyInTime(
  bot: BotContext,
  since: number,
  lookUp: Promise<SlackIdentity>,
): Promise<SlackIdentity | undefined> {
  return withDeadline(since + PREPARE_WITHIN_MS.storable - Date.now(), lookUp).catch((err: unknown) => {
    bot.log.warn({ err }, "Could not look up a Slack user in time. The request is stored for later.");
    return undefined;
  });
}

/** For a modal, which cannot be put off: who the person is at this moment, or an error that says to try again. */
export function identifyNow(
  bot: BotContext,
  since: number,
  userId: string,
  groups: Principal[],
): Promise<SlackIdentity> {
  const lookUp = bot.directory.identify(userId, groups, true);
  return withDeadline(since + PREPARE_WITHIN_MS.unstorable - Date.now(), lookUp).catch((err: unknown) => {
    bot.log.warn({ err }, "Could not look up a Slack user in time.");
    throw new HoldpointError("Slack did not confirm who you are, so nothing was done. Try again in a moment.");
  });
}

/** Logs why something that a person did could not be handled, and gives what to tell them. */
export function reportRequestError(err: unknown, { log, command }: BotContext): string {
  log.error({ err }, "Could not handle a request from Slack.");
  if (err instanceof ConfigError)
    return "The policy file is broken, so nothing was done. Ask an operator to mend it, and try again.";
  if (err instanceof HoldpointError) return err.message;
  return `Something went wrong, and I cannot tell whether that went through. Look at the card or at ${command} status before you try again.`;
}
