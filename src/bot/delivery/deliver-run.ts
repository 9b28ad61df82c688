import { RUNS } from "../../shared/operations/tables.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import type { Bot } from "../slack/bot-context.ts";
import { respond } from "../slack/private-reply.ts";
import type { Errand } from "../slack/rate-limiter.ts";
import { notice, type SlackMessage } from "../views/blocks.ts";
import { answerMessages, runMessage } from "../views/run-message.ts";
import { withheldAnswer, withheldStatus } from "../views/withheld-messages.ts";
import { Mailbox, type Recipient } from "./message-tracker.ts";
import { DELIVERIES, type Place, type Posted, THREADS, threadId } from "./records.ts";

const STATUS = "status";
const STATUS_IN_DM = "status/dm";

/** Brings Slack up to date with a run: its one message, and its answer once it has one. */
export async function redrawRun(bot: Bot, runId: string): Promise<void> {
  await Mailbox.hold(bot, runId, async (mailbox) => {
    const run = await bot.store.get(RUNS, runId);
    if (!run) return;
    const errand: Errand = { requesterId: run.requester.id, urgency: "progress" };
    const [first, inDm] = await keepStatus(bot, mailbox, run, errand);
    if (!hasEnded(run.state)) return;
    const status = first?.withheld ? inDm : first;
    let thread = status && threadUnder(status);
    for (const [part, answer] of answerMessages(run.state.answer).entries()) {
      const message = { ...answer, ifShared: withheldAnswer(run) };
      const posted = thread && (await mailbox.keep(`answer/${part}`, { ...thread, ...errand }, message));
      if (posted?.withheld) thread = undefined;
      if (!posted || posted.withheld)
        await mailbox.keep(`answer/${part}/dm`, { userId: run.requester.id, ...errand }, message);
    }
    await mailbox.retire(async (tx) => {
      for (const id of [first, inDm].flatMap((each) => (each ? idOfThreadUnder(each) : []))) {
        if ((await tx.get(THREADS, id))?.runId === runId) tx.retire(THREADS, id);
      }
    });
  });
}

/** The thread in which a run's cards go. Its first message is posted now if it is not there yet. */
export async function threadOf(bot: Bot, runId: string, errand: Errand): Promise<Place | undefined> {
  const { slots } = (await bot.store.get(DELIVERIES, runId)) ?? {};
  const status = [slots?.[STATUS], slots?.[STATUS_IN_DM]].find((slot) => slot?.state === "posted");
  if (status) return threadUnder(status);
  const [first] = await Mailbox.hold(bot, runId, async (mailbox) =>
    keepStatus(bot, mailbox, await bot.store.need(RUNS, runId), errand),
  );
  return first && threadUnder(first);
}

/** The run's messages: the one in its channel, and one in a DM if the channel refuses that one or may not see its content. */
async function keepStatus(bot: Bot, mailbox: Mailbox, run: Run, errand: Errand): Promise<Posted[]> {
  const { origin } = run;
  if (origin.via !== "slack") return [];
  const { channel, threadTs, responseUrl } = origin;
  const how = {
    ifShared: withheldStatus(run),
    passing: run.state.status === "running" && errand.urgency === "progress",
  };
  const keep = async (name: string, to: Recipient, message: SlackMessage): Promise<Posted[]> => {
    const posted = await mailbox.keep(name, to, { ...message, ...how });
    if (!posted) return [];
    await bot.store.transact(async (tx) => {
      const id = idOfThreadUnder(posted);
      if (!(await tx.get(THREADS, id))) tx.put(THREADS, id, { runId: run.id });
    });
    return [posted];
  };

  const here = await keep(STATUS, { channel, threadTs, ...errand }, runMessage(run));
  const isShared = here[0]?.withheld;
  if (here.length > 0 && !isShared) return here;
  const isNews = !isShared && mailbox.slots[STATUS_IN_DM]?.state !== "posted";
  const inDm = await keep(STATUS_IN_DM, { userId: run.requester.id, ...errand }, runMessage(run, channel, isShared));
  if (inDm.length > 0 && isNews && responseUrl) {
    // The DM says the same, so it does not matter if this is too late.
    await respond(responseUrl, notice("I cannot post here, so this run goes on in our DM.")).catch(() => {});
  }
  return [...here, ...inDm];
}

function idOfThreadUnder(posted: Posted): string {
  const { channel, threadTs } = threadUnder(posted);
  return threadId(channel, threadTs);
}

export function threadUnder({ channel, threadTs, ts }: Posted): Required<Place> {
  return { channel, threadTs: threadTs ?? ts };
}
