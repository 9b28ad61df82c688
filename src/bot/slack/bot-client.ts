import { type WebAPICallResult, WebClient } from "@slack/web-api";
import type { Logger } from "../../shared/base/log.ts";
import { getSlackErrorCode, slackClientOptions } from "./client.ts";

const TOKEN_ERRORS = ["invalid_auth", "not_authed", "token_revoked", "token_expired", "account_inactive"];

/** The error with which Slack refused the token itself, if it did. */
export function getTokenRefusal(error: unknown): string | undefined {
  return TOKEN_ERRORS.find((code) => code === getSlackErrorCode(error));
}

/** The bot's client. It notices when Slack stops taking its token, as when the app has been removed. */
export class BotClient extends WebClient {
  readonly #log: Logger;
  #token: "untried" | "accepted" | "refused" = "untried";

  constructor(botToken: string, apiUrl: string, log: Logger) {
    super(botToken, slackClientOptions(apiUrl, log));
    this.#log = log;
  }

  override async apiCall(method: string, options?: Record<string, unknown>): Promise<WebAPICallResult> {
    try {
      const result = await super.apiCall(method, options);
      if (this.#token === "refused") this.#log.info("Slack accepts SLACK_BOT_TOKEN again.");
      this.#token = "accepted";
      return result;
    } catch (error) {
      const refusal = getTokenRefusal(error);
      if (refusal && this.#token === "accepted") {
        this.#token = "refused";
        this.#log.error(
          `Slack refused SLACK_BOT_TOKEN (${refusal}), so messages wait. Reinstall the app, set its new token, and restart the bot.`,
        );
      }
      throw error;
    }
  }

  /** Throws Slack's error if it refused the token last time and still does. Otherwise it costs no call. */
  async confirmToken(): Promise<void> {
    if (this.#token === "refused") await this.auth.test();
  }
}
