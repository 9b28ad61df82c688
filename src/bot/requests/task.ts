import { HoldpointError } from "../../shared/base/errors.ts";
import { newId } from "../../shared/base/ids.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { whyNotRequester } from "../../shared/rules/runs/task.ts";
import type { TaskContext } from "../../shared/rules/runs/task-context.ts";
import type { Table } from "../../shared/store/table.ts";
import { fetchUploads } from "../conversation/fetch-uploads.ts";
import { readConversation } from "../conversation/read-conversation.ts";
import { toMilliseconds } from "../conversation/slack-message.ts";
import { getConversationId, type Place } from "../conversation/thread-runs.ts";
import { THREADS } from "../delivery/records.ts";
import { recordChannelSharing } from "../delivery/shared-channels.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { rejectAfter } from "../slack/deadline.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { noticeMessage, type SlackMessage, section } from "../views/blocks.ts";
import { joinConversation } from "./follow-up.ts";
import type { SlackRequest } from "./request.ts";
import { SLACK_REQUESTS, storeRequest } from "./stored-requests.ts";
import { answerTypedVote } from "./typed-vote.ts";

type TaskRequest = SlackRequest & { type: "task" };

/** By channel and person: their latest task that was stored for a job to read its thread and files. "stop" finds it here. */
export const PREPARING: Table<{ requestId: string; threadTs?: string }> = { name: "preparing" };

/** What is left of Slack's three seconds, after the look-up of the sender and before the commit. */
const READ_WITHIN_MS = 800;

export async function handleTask(
  bot: BotContext,
  request: TaskRequest,
  { person, membership, timeZone }: SlackIdentity,
): Promise<SlackMessage | undefined> {
  if (membership === "outsider") throw new HoldpointError("Only members of this workspace can give me tasks.");
  const { channel, threadTs } = request.origin;
  const place: Place = { channel, threadTs: request.message ? request.message.thread_ts : threadTs };
  // `submitTask` looks too. Here it keeps a message that is delivered twice from being read and answered again.
  const existing = (request.message || threadTs) && (await bot.store.get(RUNS, newId("run", request.id)));
  if (existing) return confirm(existing, request);
  const answer = threadTs && (await answerTypedVote(bot, { text: request.task, place, person, isAddressed: true }));
  if (answer) return noticeMessage(answer);

  const policy = bot.policy.current();
  const isMember = membership === "member";
  const conversation = threadTs && getConversationId(place);
  const latestRun = async (): Promise<string | undefined> =>
    conversation && (await bot.store.get(THREADS, conversation))?.runId;
  const isRefused = whyNotRequester(person, isMember, policy) !== undefined;
  const read = isRefused ? { task: request.task } : await readTask(bot, request, await latestRun());
  if (!read) return storeForLater(bot, request);

  let followUp: TaskContext["followUp"];
  const run = await submitTask(bot.store, policy, {
    task: read.task,
    context: () => ({ ...read.context, timeZone, followUp }),
    requester: person,
    isMember,
    latestRun,
    origin: request.origin,
    requestId: request.id,
    givenAt: request.givenAt,
    async follow(tx, runId) {
      if (request.givenAt && !(await tx.get(SLACK_REQUESTS, newId("req", request.id))))
        throw new HoldpointError("That task was withdrawn before it began, so nothing was done.");
      if (request.isShared !== undefined) recordChannelSharing(tx, channel, request.isShared);
      if (!threadTs) return undefined;
      const joined = await joinConversation(tx, { runId, task: request.task, person, place, threadTs });
      followUp = joined.followUp;
      return joined.parentId;
    },
  });
  bot.log.info({ run_id: run.id, user: person.id }, "A task was submitted.");
  return confirm(run, request);
}

/** A message gets the run's status in its thread. A slash command is not shown in the channel, so it needs a reply. */
function confirm({ id }: Run, { origin }: TaskRequest): SlackMessage | undefined {
  if (origin.threadTs) return undefined;
  return { text: `Got it. This is ${id}.`, blocks: [section(`Got it. This is \`${id}\`.`)] };
}

/** The task with all that surrounds it. Undefined if Slack awaits an acknowledgement, and reading would take too long. */
async function readTask(
  bot: BotContext,
  request: TaskRequest,
  parentId: string | undefined,
): Promise<{ task: string; context?: TaskContext } | undefined> {
  const { task: typed, message, from, origin, givenAt } = request;
  const reading = readConversation(bot, { task: typed, userId: from.userId, channel: origin.channel, message });
  const read = await (givenAt ? reading : rejectAfter(READ_WITHIN_MS, reading).catch(() => undefined));
  if (!read) return message ? undefined : { task: typed };

  const { task, thread, attached, above } = read;
  // What was there before the thread's last run is in the workspace already.
  const since = (parentId && (await bot.store.get(RUNS, parentId))?.createdAt) || 0;
  const recent = above.filter(({ ts }) => toMilliseconds(ts) > since).reverse();
  const files = { own: message?.files ?? [], above: recent.flatMap((each) => each.files ?? []) };
  if (!givenAt && files.own.length + files.above.length > 0) return undefined;
  const { uploads, notices } = await fetchUploads(bot, newId("run", request.id), files);
  return { task, context: { thread, attached, uploads, notices: [...read.notices, ...notices] } };
}

function storeForLater({ store }: BotContext, request: TaskRequest): Promise<undefined> {
  const { id: requestId, from, origin } = request;
  const id = `${origin.channel}-${from.userId}`;
  return store.transact(async (tx) => {
    storeRequest(tx, { ...request, givenAt: Date.now() });
    tx.put(PREPARING, id, { requestId, threadTs: origin.threadTs });
    tx.retire(PREPARING, id);
    return undefined;
  });
}
