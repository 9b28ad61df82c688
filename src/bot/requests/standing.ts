import { listStanding, revokeStanding } from "../../shared/operations/standing/manage-standing.ts";
import { buildStandingView, REVOKE_MESSAGES } from "../../shared/views/standing.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { drawStandingList } from "../views/standing.ts";

/** Lists the standing approvals that the person may see, after revoking the one with the id `revoke`. */
export async function handleStanding(
  bot: BotContext,
  revoke: string | undefined,
  { person, membership }: SlackIdentity,
): Promise<SlackMessage> {
  if (membership === "outsider") return noticeMessage("Only members of this workspace can see standing approvals.");
  const policy = bot.policy.current();
  const outcome = revoke && (await revokeStanding(bot.store, policy, revoke, { person }));
  if (outcome === "revoked") bot.log.info({ standing_id: revoke, user: person.id }, "A standing approval was revoked.");
  const all = await listStanding(bot.store, policy, { person });
  return drawStandingList(all.map(buildStandingView), bot.baseUrl, outcome && REVOKE_MESSAGES[outcome]);
}
