import {
  LogLevel,
  type Logger as SlackLogger,
  WebAPIPlatformError,
  WebAPIRateLimitedError,
  type WebClientOptions,
} from "@slack/web-api";
import type { Logger } from "../../shared/base/log.ts";
import { createProxyFetch } from "../../shared/base/proxy.ts";

/**
 * Slack's client would resend a post whose reply was lost, and stall every call after one 429. So it retries nothing,
 * and the job that made the call decides what to do.
 */
export function slackClientOptions(apiUrl: string, log: Logger): WebClientOptions {
  return {
    slackApiUrl: apiUrl,
    fetch: createProxyFetch(),
    retryConfig: { retries: 0 },
    rejectRateLimitedCalls: true,
    timeout: 8000,
    logger: createSlackLogger(log),
  };
}

/**
 * Drops the Slack libraries' debug lines, which hold whole payloads. Their warnings repeat errors that we handle, so
 * they are logged at debug level.
 */
export function createSlackLogger(log: Logger): SlackLogger {
  const note = (...parts: unknown[]): void => log.debug(`Slack library: ${String(parts[0])}`);
  return {
    debug() {},
    info: note,
    warn: note,
    error: note,
    setLevel() {},
    getLevel: () => LogLevel.INFO,
    setName() {},
  };
}

/** The name of the error that Slack answered with, if it answered. */
export function getSlackErrorCode(error: unknown): string | undefined {
  return error instanceof WebAPIPlatformError ? error.data.error : undefined;
}

/** The scope for want of which Slack refused a call, if that is why it did. */
export function getMissingScope(error: unknown): string | undefined {
  if (!(error instanceof WebAPIPlatformError) || error.data.error !== "missing_scope") return undefined;
  return "needed" in error.data ? String(error.data.needed) : undefined;
}

export function isRateLimit(error: unknown): error is WebAPIRateLimitedError {
  return error instanceof WebAPIRateLimitedError;
}

/** Returns a `catch` handler that turns the named Slack errors into undefined, and rethrows any other. */
export function ignoreSlackErrors(...names: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!names.includes(getSlackErrorCode(error) ?? "")) throw error;
    return undefined;
  };
}
