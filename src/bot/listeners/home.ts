import { listInbox } from "../../shared/operations/approvals/list-approvals.ts";
import { listRecentRuns } from "../../shared/operations/runs/load-runs.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { drawHome, HOME_APPROVALS, HOME_RUNS } from "../views/home.ts";

export async function publishHome(bot: BotContext, userId: string): Promise<void> {
  const { person, membership } = await bot.directory.identify(userId, "all");
  if (membership === "outsider") return;
  const [waiting, runs] = await Promise.all([
    listInbox(bot.store, bot.policy.current(), person, HOME_APPROVALS + 1),
    listRecentRuns(bot.store, person, HOME_RUNS),
  ]);
  await bot.slack.views.publish({ user_id: userId, view: drawHome(waiting, runs, bot) });
}
