import { cancelRun } from "../../shared/operations/runs/cancel-run.ts";
import { listRecentRuns } from "../../shared/operations/runs/load-runs.ts";
import type { Person } from "../../shared/rules/people/person.ts";
import { hasEnded } from "../../shared/rules/runs/run.ts";
import { CANCEL_MESSAGES } from "../../shared/views/run-status.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { drawRunListReply } from "../views/replies.ts";

export async function handleCancel(bot: BotContext, runId: string | undefined, person: Person): Promise<SlackMessage> {
  if (!runId) {
    const open = (await listRecentRuns(bot.store, person, 50)).filter(({ state }) => !hasEnded(state)).slice(0, 10);
    return open.length > 0
      ? drawRunListReply(open, `Say which run: \`${bot.command} cancel ${open[0]?.id}\``)
      : noticeMessage("You have no run to cancel.");
  }
  const outcome = await cancelRun(bot.store, runId, person, bot.policy.current().admins);
  if (outcome === "cancelled") bot.log.info({ run_id: runId, user: person.id }, "A run was cancelled.");
  return noticeMessage(CANCEL_MESSAGES[outcome]);
}
