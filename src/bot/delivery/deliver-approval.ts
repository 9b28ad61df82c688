import { loadCard } from "../../shared/operations/approvals/load-card.ts";
import { applySystemEvent } from "../../shared/operations/approvals/record-event.ts";
import { type Approval, approvalVersion, type StandingUse } from "../../shared/rules/approvals/approval.ts";
import { dueNotifications } from "../../shared/rules/approvals/state-machine.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { PostPriority } from "../slack/rate-limiter.ts";
import { drawCard, drawShortCard } from "../views/card.ts";
import { listRemainingApprovers } from "../views/card-status.ts";
import { drawReminder } from "../views/reminder.ts";
import { drawStandingUse } from "../views/standing.ts";
import { drawWithheldCard } from "../views/withheld-messages.ts";
import { type ApprovalAudience, findAudience } from "./audience.ts";
import { ensureRunThread, getReplyLocation } from "./deliver-run.ts";
import { deliverVoidedVotes } from "./deliver-voided-votes.ts";
import { DeliveryBatch, shouldRetryJob } from "./delivery-batch.ts";
import { MessageTracker, type OutgoingMessage } from "./message-tracker.ts";
import type { MessageLocation, MessageSlot, PostedMessage } from "./records.ts";

/** Up to this many cards by DM are as urgent as the one in a channel. Any more are copies, which may have to wait. */
const FEW_DMS = 5;

/** Updates every card of an approval. While it is pending, also makes sure that each approver can see a card. */
export function deliverApproval(bot: BotContext, approvalId: string): Promise<void> {
  return MessageTracker.withLease(bot, approvalId, async (tracker) => {
    const approval = await loadCard(bot.store, approvalId);
    if (!approval) return;
    if (approval.verdict?.type === "approved" && approval.verdict.under)
      return deliverStandingUse(bot, tracker, approval, approval.verdict.under);
    const audience = approval.verdict ? undefined : await findAudience(bot, approval);
    if (audience && "unreachable" in audience)
      return applySystemEvent(bot.store, approvalId, { type: "unreachable", reason: audience.unreachable });

    const options = { approvers: audience?.approvers ?? [], shortfalls: audience?.shortfalls, baseUrl: bot.baseUrl };
    const message: OutgoingMessage = {
      ...drawCard(approval, options),
      ifShared: drawWithheldCard(approval),
      ifTooLarge: drawShortCard(approval, options),
    };
    const batch = new DeliveryBatch(async () => {
      const latest = await loadCard(bot.store, approvalId);
      return !latest || approvalVersion(latest) !== approvalVersion(approval) || tracker.hasNewClick();
    });
    const kept = audience ? await deliverCards({ bot, tracker, batch, approval, audience, message }) : [];
    const others = Object.keys(tracker.slots).filter((name) => name.startsWith("card/") && !kept.includes(name));
    for (const { name, isCopy } of sortByUrgency(tracker, others))
      await batch.start(() => tracker.update(name, { ...message, isCopy }));
    await batch.start(() => deliverVoidedVotes(bot, tracker, approval));
    await batch.finish();
    if (!audience) return tracker.retire();

    const isReadable = (slot?: MessageSlot): boolean => slot?.state === "posted" && !slot.withheld;
    if (!kept.some((name) => isReadable(tracker.slots[name])) && audience.approvers.length > 0 && !audience.local) {
      const reason =
        "Slack refused to deliver the card to any approver. An operator can find the cause in the bot's log.";
      return applySystemEvent(bot.store, approvalId, { type: "unreachable", reason });
    }
  });
}

/**
 * The cards in channels, those that someone has clicked, the rest, and last those whose post has failed, which could
 * otherwise use up every turn. A DM's slot is named after its reader.
 */
function sortByUrgency(tracker: MessageTracker, names: string[]): { name: string; isCopy: boolean }[] {
  const isDm = (name: string): boolean => /^card\/[UW]/.test(name);
  const hasFailed = (name: string): boolean => tracker.slots[name]?.state === "sending";
  const rank = (name: string): number => (!isDm(name) ? 0 : tracker.wasClicked(name) ? 1 : hasFailed(name) ? 3 : 2);
  const areMany = names.filter(isDm).length > FEW_DMS;
  return names.toSorted((a, b) => rank(a) - rank(b)).map((name) => ({ name, isCopy: areMany && rank(name) >= 2 }));
}

/** Nobody was asked, so there is only a note in the run's thread, once the call has been sent. */
async function deliverStandingUse(
  bot: BotContext,
  tracker: MessageTracker,
  approval: Approval,
  use: StandingUse,
): Promise<void> {
  const { runId, requester, aftermath } = approval;
  if (!runId || !aftermath || aftermath.type === "not_run") return;
  const priority: PostPriority = { requesterId: requester.id, urgency: "progress" };
  const thread = await ensureRunThread(bot, runId, priority);
  const message = { ...drawStandingUse(approval, use, bot.baseUrl), ifShared: drawWithheldCard(approval) };
  if (thread) await tracker.postOrUpdate("use", { ...thread, ...priority }, message);
  await tracker.retire();
}

interface CardDelivery {
  bot: BotContext;
  tracker: MessageTracker;
  batch: DeliveryBatch;
  approval: Approval;
  audience: ApprovalAudience;
  message: OutgoingMessage;
}

/**
 * Posts the card in its channels, and by DM to each approver who cannot read it there. Returns the names of those
 * slots.
 */
async function deliverCards(delivery: CardDelivery): Promise<string[]> {
  const { bot, tracker, batch, approval, audience, message } = delivery;
  for (const error of audience.errors) batch.recordError(error);
  const goOnWithout = (error: unknown): never[] => {
    if (shouldRetryJob(bot, error)) throw error;
    batch.recordError(error);
    return [];
  };
  const places = await findCardLocations(bot, approval).catch(goOnWithout);
  const cards = await Promise.all(places.map((location) => deliverToChannel(delivery, location)));
  const byDm = audience.approvers.filter((id) => !cards.some(({ readers }) => readers.includes(id)));
  const dmSlots = byDm.map((id) => `card/${id}`);
  for (const { name, isCopy } of sortByUrgency(tracker, dmSlots)) {
    const userId = name.slice("card/".length);
    await batch.start(async () => {
      const posted = await tracker.postOrUpdate(name, { userId, ...cardPriority(approval) }, { ...message, isCopy });
      if (posted) await postReminders(delivery, posted, [userId], isCopy);
    });
  }
  for (const { posted, readers } of cards)
    if (posted) await batch.start(() => postReminders(delivery, posted, readers));
  return [...places.map(({ channel }) => `card/${channel}`), ...dmSlots];
}

/** The returned `readers` need no DM: they can read the card in the channel, or will once a temporary error is over. */
async function deliverToChannel(
  delivery: CardDelivery,
  location: MessageLocation,
): Promise<{ posted?: PostedMessage; readers: string[] }> {
  const { bot, tracker, batch, approval, audience, message } = delivery;
  const name = `card/${location.channel}`;
  let posted: PostedMessage | undefined;
  try {
    posted = await tracker.postOrUpdate(name, { ...location, ...cardPriority(approval) }, message);
    if (!posted) return { readers: [] };
  } catch (error) {
    batch.recordError(error);
    const slot = tracker.slots[name];
    if (slot?.state === "posted") posted = slot;
    else if (!shouldRetryJob(bot, error)) return { readers: [] };
  }
  if (posted?.withheld) return { readers: [] };
  try {
    return { posted, readers: await listCardReaders(bot, approval, posted ?? location) };
  } catch (error) {
    batch.recordError(error);
    return { readers: shouldRetryJob(bot, error) ? audience.approvers : [] };
  }
}

function cardPriority({ requester }: Approval): PostPriority {
  return { requesterId: requester.id, urgency: "card" };
}

async function findCardLocations(bot: BotContext, approval: Approval): Promise<MessageLocation[]> {
  const { kind } = approval.request;
  if (kind === "key_request" || kind === "enrolment") return [];
  const named = approval.gates.flatMap(({ channel = bot.approvalChannel }) => channel ?? []);
  if (named.length > 0 && kind !== "question") return [...new Set(named)].map((channel) => ({ channel }));
  const thread = approval.runId && (await ensureRunThread(bot, approval.runId, cardPriority(approval)));
  return thread ? [thread] : [];
}

function listCardReaders(
  bot: BotContext,
  approval: Approval,
  { channel }: MessageLocation,
): Promise<string[]> | string[] {
  // A run's thread can only be in the requester's own DM, and a question is only for the requester, who is in its
  // thread.
  return channel.startsWith("D") || approval.request.kind === "question"
    ? [approval.requester.id]
    : bot.directory.listChannelMembers(channel);
}

async function postReminders(
  { tracker, approval, audience }: CardDelivery,
  under: PostedMessage,
  readers: string[],
  isCopy = false,
): Promise<void> {
  const { reminded, escalated } = dueNotifications(approval);
  const waitingFor = listRemainingApprovers(approval, audience.approvers).filter(
    (id) => !audience.escalatedTo.includes(id),
  );
  // Someone brought in by DM has just been notified by the card itself.
  const isDm = under.channel.startsWith("D") && !under.threadTs;
  const due = [
    { kind: "reminder", people: reminded ? waitingFor : [] },
    { kind: "escalation", people: escalated && !isDm ? audience.escalatedTo : [] },
  ] as const;
  for (const { kind, people } of due) {
    const name = `${kind}/${under.channel}`;
    const here = people.filter((id) => readers.includes(id));
    if (here.length === 0 || tracker.slots[name]?.state === "posted") continue;
    const message = { ...drawReminder(approval, kind, here), ifShared: drawWithheldCard(approval), isCopy };
    const posted = await tracker.postOrUpdate(name, { ...getReplyLocation(under), ...cardPriority(approval) }, message);
    // The card above it must be withheld too, and its readers need DMs, so run the job again.
    if (posted?.withheld) throw new RetryLater(0, "its channel has been shared");
  }
}
