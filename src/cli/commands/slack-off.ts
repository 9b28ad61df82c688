import { keys } from "../../shared/store/redis/keys.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

export async function slackOffCommand(context: CommandContext): Promise<number> {
  await withCoreServices(context, ({ store }) => store.redis.del(keys.slack));
  process.stdout.write(
    "Slack is off. Approvals from the API, the pages and the terminal get no more cards.\nThe next bot that starts with SLACK_BOT_TOKEN turns it on again, so remove the token from every bot.\n",
  );
  return 0;
}
