import { setTimeout as sleep } from "node:timers/promises";
import type { WebClient } from "@slack/web-api";
import { errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { getTokenRefusal } from "./bot-client.ts";
import { getSlackErrorCode } from "./client.ts";
import { SLACK_SCOPES } from "./manifest.ts";

export interface BotIdentity {
  userId: string;
  botId?: string;
  teamId?: string;
  enterpriseId?: string;
  /** The app is installed for a whole organisation, and not for one workspace. */
  isOrgWide?: boolean;
}

/** Asks Slack who the bot is. A token that Slack refuses is an error; while Slack is out of reach, this waits. */
export async function authenticateBot(slack: WebClient, log: Logger): Promise<BotIdentity> {
  for (let failures = 0; ; failures++) {
    try {
      const self = await slack.auth.test();
      const granted = self.response_metadata?.scopes;
      for (const [scope, purpose] of Object.entries(SLACK_SCOPES)) {
        if (granted && !granted.includes(scope)) {
          log.warn(
            `The Slack app lacks the ${scope} scope, needed for ${purpose}. Apply "holdpoint manifest" and reinstall the app.`,
          );
        }
      }
      return {
        userId: self.user_id ?? "",
        botId: self.bot_id,
        teamId: self.team_id,
        enterpriseId: self.enterprise_id ?? undefined,
        isOrgWide: self.is_enterprise_install,
      };
    } catch (error) {
      if (getTokenRefusal(error) || getSlackErrorCode(error) === "not_allowed_token_type") {
        throw new HoldpointError(
          `Slack refused SLACK_BOT_TOKEN (${getSlackErrorCode(error)}). Copy the Bot User OAuth Token from the app's OAuth & Permissions page.`,
        );
      }
      log.warn(`Cannot reach Slack at ${slack.slackApiUrl} (${errorMessage(error)}). Trying again.`);
      await sleep(Math.min(250 * 2 ** failures, 10_000));
    }
  }
}
