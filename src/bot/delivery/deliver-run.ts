import { RUNS } from "../../shared/operations/tables.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { postToResponseUrl } from "../slack/private-reply.ts";
import type { PostPriority } from "../slack/rate-limiter.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { drawAnswerMessages, drawRunMessage } from "../views/run-message.ts";
import { drawWithheldAnswer, drawWithheldStatus } from "../views/withheld-messages.ts";
import { deliverFiles } from "./deliver-files.ts";
import { type MessageRecipient, MessageTracker } from "./message-tracker.ts";
import { DELIVERIES, type MessageLocation, type PostedMessage, THREADS, threadRecordId } from "./records.ts";

const STATUS_SLOT = "status";
const STATUS_DM_SLOT = "status/dm";

/** Posts or updates a run's status message, and posts its answer once it has ended. */
export async function deliverRun(bot: BotContext, runId: string): Promise<void> {
  await MessageTracker.withLease(bot, runId, async (tracker) => {
    const run = await bot.store.get(RUNS, runId);
    if (!run) return;
    const priority: PostPriority = { requesterId: run.requester.id, urgency: "progress" };
    const [first, inDm] = await postOrUpdateStatus(bot, tracker, run, priority);
    const status = first?.withheld ? inDm : first;
    let thread = status && getReplyLocation(status);
    // A slash command has no thread until it is answered, and the sign would open one.
    if (first?.threadTs) await bot.showThreadStatus(run, getReplyLocation(first));
    await deliverFiles(bot, tracker, run, thread);
    if (!hasEnded(run.state)) return;
    for (const [part, answer] of drawAnswerMessages(run.state.answer).entries()) {
      const message = { ...answer, ifShared: drawWithheldAnswer(run) };
      const posted = thread && (await tracker.postOrUpdate(`answer/${part}`, { ...thread, ...priority }, message));
      if (posted?.withheld) thread = undefined;
      if (!posted || posted.withheld)
        await tracker.postOrUpdate(`answer/${part}/dm`, { userId: run.requester.id, ...priority }, message);
    }
    await tracker.retire(async (tx) => {
      for (const id of [first, inDm].flatMap((each) => (each ? getReplyThreadId(each) : []))) {
        if ((await tx.get(THREADS, id))?.runId === runId) tx.retire(THREADS, id);
      }
    });
  });
}

/** The thread in which a run's cards go. Its first message is posted now if it is not there yet. */
export async function ensureRunThread(
  bot: BotContext,
  runId: string,
  priority: PostPriority,
): Promise<MessageLocation | undefined> {
  const { slots } = (await bot.store.get(DELIVERIES, runId)) ?? {};
  const status = [slots?.[STATUS_SLOT], slots?.[STATUS_DM_SLOT]].find((slot) => slot?.state === "posted");
  if (status) return getReplyLocation(status);
  const [first] = await MessageTracker.withLease(bot, runId, async (tracker) =>
    postOrUpdateStatus(bot, tracker, await bot.store.getOrThrow(RUNS, runId), priority),
  );
  return first && getReplyLocation(first);
}

/** The run's messages: the one in its channel, and one in a DM if the channel refuses that one or may not see its content. */
async function postOrUpdateStatus(
  bot: BotContext,
  tracker: MessageTracker,
  run: Run,
  priority: PostPriority,
): Promise<PostedMessage[]> {
  const { origin } = run;
  if (origin.via !== "slack") return [];
  const { channel, threadTs, responseUrl } = origin;
  const how = {
    ifShared: drawWithheldStatus(run),
    passing: run.state.status === "running" && priority.urgency === "progress",
  };
  const keep = async (name: string, to: MessageRecipient, message: SlackMessage): Promise<PostedMessage[]> => {
    const posted = await tracker.postOrUpdate(name, to, { ...message, ...how });
    if (!posted) return [];
    await bot.store.transact(async (tx) => {
      const id = getReplyThreadId(posted);
      if (!(await tx.get(THREADS, id))) tx.put(THREADS, id, { runId: run.id });
    });
    return [posted];
  };

  const here = await keep(STATUS_SLOT, { channel, threadTs, ...priority }, drawRunMessage(run));
  const isShared = here[0]?.withheld;
  if (here.length > 0 && !isShared) return here;
  const isNews = !isShared && tracker.slots[STATUS_DM_SLOT]?.state !== "posted";
  const inDm = await keep(
    STATUS_DM_SLOT,
    { userId: run.requester.id, ...priority },
    drawRunMessage(run, channel, isShared),
  );
  if (inDm.length > 0 && isNews && responseUrl) {
    // The DM says the same, so it does not matter if this is too late.
    await postToResponseUrl(responseUrl, noticeMessage("I cannot post here, so this run goes on in our DM.")).catch(
      () => {},
    );
  }
  return [...here, ...inDm];
}

function getReplyThreadId(posted: PostedMessage): string {
  const { channel, threadTs } = getReplyLocation(posted);
  return threadRecordId(channel, threadTs);
}

export function getReplyLocation({ channel, threadTs, ts }: PostedMessage): Required<MessageLocation> {
  return { channel, threadTs: threadTs ?? ts };
}
