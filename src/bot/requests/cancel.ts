import type { Person } from "../../shared/people/person.ts";
import { cancelRun } from "../../shared/runs/cancel.ts";
import { recentRuns } from "../../shared/runs/recent.ts";
import { hasEnded } from "../../shared/runs/run.ts";
import type { Bot } from "../context.ts";
import { notice, type SlackMessage } from "../views/blocks.ts";
import { runsReply } from "../views/replies.ts";

export async function cancel(bot: Bot, runId: string | undefined, person: Person): Promise<SlackMessage> {
  if (!runId) {
    const open = (await recentRuns(bot.store, person, 50)).filter(({ state }) => !hasEnded(state)).slice(0, 10);
    return open.length > 0
      ? runsReply(open, `Say which run: \`${bot.command} cancel ${open[0]?.id}\``)
      : notice("You have no run to cancel.");
  }
  switch (await cancelRun(bot.store, runId, person, bot.policy.current().admins)) {
    case "cancelled":
      bot.log.info({ run_id: runId, user: person.id }, "A run was cancelled.");
      return notice(`Cancelled ${runId}. A call that is already under way will finish, and nothing more will run.`);
    case "unknown_run":
      return notice(`There is no run ${runId}. ${bot.command} status lists yours.`);
    case "not_allowed":
      return notice("Only the person who started a run, or an admin, can cancel it.");
    case "already_ended":
      return notice(`${runId} has already ended.`);
  }
}
