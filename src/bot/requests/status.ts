import { listRecentRuns } from "../../shared/operations/runs/load-runs.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import type { Person } from "../../shared/rules/people/person.ts";
import { mayManageRun } from "../../shared/rules/runs/run.ts";
import type { Bot } from "../slack/bot-context.ts";
import { notice, type SlackMessage } from "../views/blocks.ts";
import { runReply, runsReply } from "../views/replies.ts";

export async function status(bot: Bot, runId: string | undefined, person: Person): Promise<SlackMessage> {
  if (!runId) {
    const runs = await listRecentRuns(bot.store, person, 10);
    return runs.length > 0
      ? runsReply(runs, "Your latest runs")
      : notice(`You have no runs yet. Start one with ${bot.command} <task>.`);
  }
  const run = await bot.store.get(RUNS, runId);
  if (run && mayManageRun(run, person, bot.policy.current().admins)) return runReply(run);
  return notice(`You have no run ${runId}. ${bot.command} status lists yours.`);
}
