import { ConfigError, HoldpointError } from "../../shared/base/errors.ts";
import type { BotContext } from "../slack/bot-context.ts";

/** Logs why a request failed, and returns the message to show to its sender. */
export function reportRequestError(err: unknown, { log, command }: BotContext): string {
  log.error({ err }, "Could not handle a request from Slack.");
  if (err instanceof ConfigError)
    return "The policy file is broken, so nothing was done. Ask an operator to mend it, and try again.";
  if (err instanceof HoldpointError) return err.message;
  return `Something went wrong, and I cannot tell whether that went through. Look at the card or at ${command} status before you try again.`;
}
