import { keys } from "../../shared/store/redis/keys.ts";
import type { Surroundings } from "../settings/settings.ts";
import { withCore } from "../wiring/with-core.ts";

export async function slackOff(around: Surroundings): Promise<number> {
  await withCore(around, ({ store }) => store.redis.del(keys.slack));
  process.stdout.write(
    "Slack is off. Approvals from the API, the pages and the terminal get no more cards.\nThe next bot that starts with SLACK_BOT_TOKEN turns it on again, so remove the token from every bot.\n",
  );
  return 0;
}
