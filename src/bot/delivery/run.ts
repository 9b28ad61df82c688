import { hasEnded, RUNS, type Run } from "../../shared/runs/run.ts";
import type { Bot } from "../context.ts";
import { respond } from "../slack/tell.ts";
import { notice } from "../views/blocks.ts";
import { answerMessages, runMessage } from "../views/run.ts";
import { Mailbox } from "./mailbox.ts";
import type { Errand } from "./pace.ts";
import { DELIVERIES, type Place, type Posted, THREADS, threadId } from "./records.ts";

const STATUS = "status";
const STATUS_IN_DM = "status/dm";

/** Brings Slack up to date with a run: its one message, and its answer once it has one. */
export async function redrawRun(bot: Bot, runId: string): Promise<void> {
  await Mailbox.hold(bot, runId, async (mailbox) => {
    const run = await bot.store.get(RUNS, runId);
    if (!run) return;
    const errand: Errand = { requesterId: run.requester.id, urgency: "progress" };
    const thread = await keepStatus(bot, mailbox, run, errand);
    if (!hasEnded(run.state)) return;
    for (const [part, message] of answerMessages(run.state.answer).entries()) {
      const posted = thread && (await mailbox.keep(`answer/${part}`, { ...thread, ...errand }, message));
      if (!posted) await mailbox.keep(`answer/${part}/dm`, { userId: run.requester.id, ...errand }, message);
    }
    await mailbox.retire(async (tx) => {
      const id = thread && threadId(thread.channel, thread.threadTs);
      if (id && (await tx.get(THREADS, id))?.runId === runId) tx.retire(THREADS, id);
    });
  });
}

/** The thread in which a run's cards go. Its first message is posted now if it is not there yet. */
export async function threadOf(bot: Bot, runId: string, errand: Errand): Promise<Place | undefined> {
  const { slots } = (await bot.store.get(DELIVERIES, runId)) ?? {};
  const status = [slots?.[STATUS], slots?.[STATUS_IN_DM]].find((slot) => slot?.state === "posted");
  if (status) return threadUnder(status);
  return Mailbox.hold(bot, runId, async (mailbox) =>
    keepStatus(bot, mailbox, await bot.store.need(RUNS, runId), errand),
  );
}

async function keepStatus(bot: Bot, mailbox: Mailbox, run: Run, errand: Errand): Promise<Required<Place> | undefined> {
  const { origin } = run;
  if (origin.via !== "slack") return undefined;
  const how = { passing: run.state.status === "running" && errand.urgency === "progress" };
  const here = { channel: origin.channel, threadTs: origin.threadTs, ...errand };
  let posted = await mailbox.keep(STATUS, here, runMessage(run), how);
  if (!posted) {
    const isNews = mailbox.slots[STATUS_IN_DM]?.state !== "posted";
    posted = await mailbox.keep(
      STATUS_IN_DM,
      { userId: run.requester.id, ...errand },
      runMessage(run, origin.channel),
      how,
    );
    if (posted && isNews && origin.responseUrl) {
      // The DM says the same, so it does not matter if this is too late.
      await respond(origin.responseUrl, notice("I cannot post here, so this run goes on in our DM.")).catch(() => {});
    }
  }
  if (!posted) return undefined;

  const thread = threadUnder(posted);
  await bot.store.transact(async (tx) => {
    const id = threadId(thread.channel, thread.threadTs);
    if (!(await tx.get(THREADS, id))) tx.put(THREADS, id, { runId: run.id });
  });
  return thread;
}

export function threadUnder({ channel, threadTs, ts }: Posted): Required<Place> {
  return { channel, threadTs: threadTs ?? ts };
}
