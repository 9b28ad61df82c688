import { ConfigError, HoldpointError } from "../../shared/errors.ts";
import type { Bot } from "../context.ts";

/** Slack allows 3 s for an acknowledgement, the way there and back included. */
export const ACKNOWLEDGE_WITHIN_MS = 2500;
export const IDENTIFY_WITHIN_MS = 1200;

class TooSlow extends Error {
  override readonly name = "TooSlow";
}

export function within<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TooSlow(`No answer within ${ms} ms.`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Logs why something that a person did could not be handled, and gives what to tell them. */
export function apologyFor(err: unknown, { log, store, command }: Bot): string {
  log.error({ err }, "Could not handle a request from Slack.");
  if (err instanceof ConfigError)
    return "The policy file is broken, so nothing was done. Ask an operator to mend it, and try again.";
  if (err instanceof HoldpointError) return err.message;
  if (store.redis.status !== "ready") return "I cannot reach my database, so nothing was done. Try again in a moment.";
  return `Something went wrong, and I cannot tell whether that went through. Look at the card or at ${command} status before you try again.`;
}
