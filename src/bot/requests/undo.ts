import { HoldpointError } from "../../shared/base/errors.ts";
import { listRecentRuns } from "../../shared/operations/runs/load-runs.ts";
import { requestUndo } from "../../shared/operations/undo/request-undo.ts";
import { describeUndoUnderWay, runUndoStatus } from "../../shared/views/undo-status.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { noticeMessage, type SlackMessage, section } from "../views/blocks.ts";
import { drawRunListReply } from "../views/replies.ts";
import type { SlackRequest } from "./request.ts";

export async function handleUndo(
  bot: BotContext,
  { subject, origin, id: requestId, givenAt }: SlackRequest & { type: "undo" },
  { person, membership }: SlackIdentity,
): Promise<SlackMessage | undefined> {
  if (membership === "outsider") throw new HoldpointError("Only members of this workspace can ask for an undo.");
  if (!subject) {
    const recent = await listRecentRuns(bot.store, person, 50);
    const open = recent.filter((run) => runUndoStatus(run, Date.now())?.type === "offered").slice(0, 10);
    return open.length > 0
      ? drawRunListReply(open, `Say which run: \`${bot.command} undo ${open[0]?.id}\``)
      : noticeMessage("You have no run that can be undone.");
  }
  const request = { subject, by: person, origin, requestId, givenAt };
  const { run, isNew } = await requestUndo(bot.store, bot.policy.current(), request);
  if (!isNew) return noticeMessage(describeUndoUnderWay(run));
  bot.log.info({ run_id: run.id, user: person.id }, "An undo was asked for.");
  // In a thread, the new run's own message is the reply.
  return origin.threadTs
    ? undefined
    : { text: `Got it. The undo is ${run.id}.`, blocks: [section(`Got it. The undo is \`${run.id}\`.`)] };
}
