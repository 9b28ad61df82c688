import { applySystemEvent } from "../../shared/operations/approvals/record-event.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { dueNotifications } from "../../shared/rules/approvals/state-machine.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import type { Bot } from "../slack/bot-context.ts";
import type { Errand } from "../slack/rate-limiter.ts";
import { card, shortCard } from "../views/card.ts";
import { notYetVoted } from "../views/card-status.ts";
import { nudge } from "../views/reminder.ts";
import { withheldCard } from "../views/withheld-messages.ts";
import { type Audience, audienceOf } from "./audience.ts";
import { threadOf, threadUnder } from "./deliver-run.ts";
import { Round, willPass } from "./delivery-batch.ts";
import { Mailbox, type Outgoing } from "./message-tracker.ts";
import type { Place, Posted, Slot } from "./records.ts";

/** Brings every card of an approval up to date, and while it is pending, sees to it that each approver has one. */
export function redrawApproval(bot: Bot, approvalId: string): Promise<void> {
  return Mailbox.hold(bot, approvalId, async (mailbox) => {
    const approval = await bot.store.get(APPROVALS, approvalId);
    if (!approval) return;
    const audience = approval.verdict ? undefined : await audienceOf(bot, approval);
    if (audience && "unreachable" in audience)
      return applySystemEvent(bot.store, approvalId, { type: "unreachable", reason: audience.unreachable });

    const options = { approvers: audience?.approvers ?? [], shortfalls: audience?.shortfalls, baseUrl: bot.baseUrl };
    const message: Outgoing = {
      ...card(approval, options),
      ifShared: withheldCard(approval),
      ifTooLarge: shortCard(approval, options),
    };
    const round = new Round();
    const kept = audience ? await keepCards({ bot, mailbox, round, approval, audience, message }) : [];
    for (const name of Object.keys(mailbox.slots)) {
      if (name.startsWith("card/") && !kept.includes(name)) await round.start(() => mailbox.update(name, message));
    }
    await round.finish();
    if (!audience) return mailbox.retire();

    const isReadable = (slot?: Slot): boolean => slot?.state === "posted" && !slot.withheld;
    if (!kept.some((name) => isReadable(mailbox.slots[name])) && audience.approvers.length > 0 && !audience.local) {
      const reason =
        "Slack refused to deliver the card to any approver. An operator can find the cause in the bot's log.";
      return applySystemEvent(bot.store, approvalId, { type: "unreachable", reason });
    }
  });
}

interface Redraw {
  bot: Bot;
  mailbox: Mailbox;
  round: Round;
  approval: Approval;
  audience: Audience;
  message: Outgoing;
}

/** Puts the card in its channels, and in a DM to each approver who cannot read it there. Gives the names of those slots. */
async function keepCards(redraw: Redraw): Promise<string[]> {
  const { bot, mailbox, round, approval, audience, message } = redraw;
  for (const error of audience.errors) round.note(error);
  const goOnWithout = (error: unknown): never[] => {
    if (willPass(bot, error)) throw error;
    round.note(error);
    return [];
  };
  const places = await placesFor(bot, approval).catch(goOnWithout);
  const cards = await Promise.all(places.map((place) => keepInChannel(redraw, place)));
  const byDm = audience.approvers.filter((id) => !cards.some(({ readers }) => readers.includes(id)));
  for (const userId of byDm) {
    await round.start(async () => {
      const posted = await mailbox.keep(`card/${userId}`, { userId, ...errandFor(approval) }, message);
      if (posted) await postNudges(redraw, posted, [userId]);
    });
  }
  for (const { posted, readers } of cards) if (posted) await round.start(() => postNudges(redraw, posted, readers));
  return [...places.map(({ channel }) => channel), ...byDm].map((id) => `card/${id}`);
}

/** `readers` need no DM: they can read the card in the channel, or will when a passing fault is over. */
async function keepInChannel(redraw: Redraw, place: Place): Promise<{ posted?: Posted; readers: string[] }> {
  const { bot, mailbox, round, approval, audience, message } = redraw;
  const name = `card/${place.channel}`;
  let posted: Posted | undefined;
  try {
    posted = await mailbox.keep(name, { ...place, ...errandFor(approval) }, message);
    if (!posted) return { readers: [] };
  } catch (error) {
    round.note(error);
    const slot = mailbox.slots[name];
    if (slot?.state === "posted") posted = slot;
    else if (!willPass(bot, error)) return { readers: [] };
  }
  if (posted?.withheld) return { readers: [] };
  try {
    return { posted, readers: await readersOf(bot, approval, posted ?? place) };
  } catch (error) {
    round.note(error);
    return { readers: willPass(bot, error) ? audience.approvers : [] };
  }
}

function errandFor({ requester }: Approval): Errand {
  return { requesterId: requester.id, urgency: "card" };
}

async function placesFor(bot: Bot, approval: Approval): Promise<Place[]> {
  const { kind } = approval.request;
  if (kind === "key_request" || kind === "enrolment") return [];
  const named = approval.gates.flatMap(({ channel = bot.approvalChannel }) => channel ?? []);
  if (named.length > 0 && kind !== "question") return [...new Set(named)].map((channel) => ({ channel }));
  const thread = approval.runId && (await threadOf(bot, approval.runId, errandFor(approval)));
  return thread ? [thread] : [];
}

function readersOf(bot: Bot, approval: Approval, { channel }: Place): Promise<string[]> | string[] {
  // A run's thread is in a DM only if that is the requester's, and a question's only reader is already in its thread.
  return channel.startsWith("D") || approval.request.kind === "question"
    ? [approval.requester.id]
    : bot.directory.membersOf(channel);
}

async function postNudges({ mailbox, approval, audience }: Redraw, under: Posted, readers: string[]): Promise<void> {
  const { reminded, escalated } = dueNotifications(approval);
  const waitingFor = notYetVoted(approval, audience.approvers).filter((id) => !audience.escalatedTo.includes(id));
  // Someone brought in by DM has just been notified by the card itself.
  const isDm = under.channel.startsWith("D") && !under.threadTs;
  const due = [
    { kind: "reminder", people: reminded ? waitingFor : [] },
    { kind: "escalation", people: escalated && !isDm ? audience.escalatedTo : [] },
  ] as const;
  for (const { kind, people } of due) {
    const name = `${kind}/${under.channel}`;
    const here = people.filter((id) => readers.includes(id));
    if (here.length === 0 || mailbox.slots[name]?.state === "posted") continue;
    const message = { ...nudge(approval, kind, here), ifShared: withheldCard(approval) };
    const posted = await mailbox.keep(name, { ...threadUnder(under), ...errandFor(approval) }, message);
    // The card above it has to go too, and its readers need DMs.
    if (posted?.withheld) throw new RetryLater(0, "its channel has been shared");
  }
}
