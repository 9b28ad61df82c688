import { newId } from "../../shared/base/ids.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import { hasEnded } from "../../shared/rules/runs/run.ts";
import { CANCEL_MESSAGES } from "../../shared/views/run-status.ts";
import { isDm, listOpenRuns, type Place } from "../conversation/thread-runs.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { ReplyTarget } from "../slack/private-reply.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { handleRequest } from "./handle-request.ts";
import type { SlackRequest } from "./request.ts";
import { SLACK_REQUESTS } from "./stored-requests.ts";
import { PREPARING } from "./task.ts";

const NOTHING_TO_STOP = "Nothing is running here, so there is nothing to stop.";

/** Cancels the sender's own runs in the conversation. If they have none, it cancels the others', as an admin may. */
export async function stopRuns(
  bot: BotContext,
  { id, from }: Pick<SlackRequest, "id" | "from">,
  place: Place,
): Promise<SlackMessage | undefined> {
  const cancel = (runId?: string): Promise<SlackMessage | undefined> => requestCancel(bot, id, from, place, runId);
  if (!place.threadTs && !isDm(place.channel)) return cancel();
  const preparing = await bot.store.get(PREPARING, `${place.channel}-${from.userId}`);
  const isHere = preparing && (!place.threadTs || preparing.threadTs === place.threadTs);
  const wasWithdrawn = isHere && (await withdrawStoredTask(bot, preparing.requestId));
  const open = await listOpenRuns(bot.store, place);
  const own = open.filter(({ requester }) => requester.id === from.userId);
  const chosen = own.length > 0 || wasWithdrawn ? own : open;
  const [reply] = await Promise.all(chosen.map((run) => cancel(run.id)));
  return reply ?? noticeMessage(wasWithdrawn ? CANCEL_MESSAGES.cancelled : NOTHING_TO_STOP);
}

/** Whether `stopRuns` did nothing, so that someone who was not speaking to the app need not hear of it. */
export function stoppedNothing({ text }: SlackMessage): boolean {
  return text === NOTHING_TO_STOP || text === CANCEL_MESSAGES.not_allowed;
}

/** Cancels the run that a deleted message began, in its requester's name. */
export async function withdrawTask(bot: BotContext, channel: string, ts: string): Promise<void> {
  const requestId = `${channel}/${ts}`;
  await withdrawStoredTask(bot, requestId);
  const run = await bot.store.get(RUNS, newId("run", requestId));
  if (!run || hasEnded(run.state)) return;
  const { id: userId, name, isBot } = run.requester;
  const from = { userId, channel, ...(isBot && { botName: name }) };
  await requestCancel(bot, `${requestId}/deleted`, from, { channel }, run.id);
}

function requestCancel(
  bot: BotContext,
  id: string,
  from: ReplyTarget,
  place: Place,
  runId: string | undefined,
): Promise<SlackMessage | undefined> {
  return handleRequest(bot, { type: "cancel", runId, id: `${id}/${runId}`, from, origin: { via: "slack", ...place } });
}

/** Removes a task that has no run yet, and says whether there was one. */
function withdrawStoredTask({ store }: BotContext, requestId: string): Promise<boolean> {
  return store.transact(async (tx) => {
    const id = newId("req", requestId);
    const isStored = (await tx.get(SLACK_REQUESTS, id))?.type === "task";
    if (isStored) tx.remove(SLACK_REQUESTS, id);
    return isStored;
  });
}
