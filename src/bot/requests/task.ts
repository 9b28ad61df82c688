import { HoldpointError } from "../../shared/base/errors.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import { isSamePerson, type Person } from "../../shared/rules/people/person.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import { THREADS, threadRecordId } from "../delivery/records.ts";
import { recordChannelSharing } from "../delivery/shared-channels.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { type SlackMessage, section } from "../views/blocks.ts";
import type { SlackRequest } from "./request.ts";

export async function handleTask(
  bot: BotContext,
  request: SlackRequest & { type: "task" },
  identity: SlackIdentity,
): Promise<SlackMessage | undefined> {
  const { person, membership } = identity;
  if (membership === "outsider") throw new HoldpointError("Only members of this workspace can give me tasks.");
  const { channel, threadTs } = request.origin;
  const run = await submitTask(bot.store, bot.policy.current(), {
    task: request.task,
    requester: person,
    isMember: membership === "member",
    latestRun: async () => threadTs && (await bot.store.get(THREADS, threadRecordId(channel, threadTs)))?.runId,
    origin: request.origin,
    requestId: request.id,
    givenAt: request.givenAt,
    async follow(tx, runId) {
      if (request.isShared !== undefined) recordChannelSharing(tx, channel, request.isShared);
      return threadTs && continueThread(tx, threadRecordId(channel, threadTs), runId, person);
    },
  });
  bot.log.info({ run_id: run.id, user: person.id }, "A task was submitted.");
  // A message gets the run's status in its thread. A slash command is not shown in the channel, so it needs a reply.
  return threadTs
    ? undefined
    : { text: `Got it. This is ${run.id}.`, blocks: [section(`Got it. This is \`${run.id}\`.`)] };
}

async function continueThread(
  tx: Transaction,
  thread: string,
  runId: string,
  person: Person,
): Promise<string | undefined> {
  const latest = await tx.get(THREADS, thread);
  const previous = latest && (await tx.get(RUNS, latest.runId));
  if (
    previous?.state.status === "waiting" &&
    previous.state.on === "answer" &&
    isSamePerson(previous.requester, person)
  ) {
    throw new HoldpointError(
      "I am waiting for your answer to the question above. Please give it with the buttons there.",
    );
  }
  // Removed first, which ends the retention period that the earlier run may have begun.
  tx.remove(THREADS, thread);
  tx.put(THREADS, thread, { runId });
  return previous?.id;
}
