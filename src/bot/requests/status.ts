import { listRecentRuns } from "../../shared/operations/runs/load-runs.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import type { Person } from "../../shared/rules/people/person.ts";
import { mayManageRun } from "../../shared/rules/runs/run.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { drawRunListReply, drawRunReply } from "../views/replies.ts";

export async function handleStatus(bot: BotContext, runId: string | undefined, person: Person): Promise<SlackMessage> {
  if (!runId) {
    const runs = await listRecentRuns(bot.store, person, 10);
    return runs.length > 0
      ? drawRunListReply(runs, "Your latest runs")
      : noticeMessage(`You have no runs yet. Start one with ${bot.command} <task>.`);
  }
  const run = await bot.store.get(RUNS, runId);
  if (run && mayManageRun(run, person, bot.policy.current().admins)) return drawRunReply(run);
  return noticeMessage(`You have no run ${runId}. ${bot.command} status lists yours.`);
}
