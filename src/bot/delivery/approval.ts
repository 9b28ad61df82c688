import { APPROVALS, type Approval } from "../../shared/approvals/approval.ts";
import { notify } from "../../shared/approvals/decide.ts";
import { announcements } from "../../shared/approvals/rules.ts";
import type { Bot } from "../context.ts";
import { card } from "../views/card.ts";
import { notYetVoted } from "../views/card-status.ts";
import { nudge } from "../views/nudges.ts";
import { type Audience, audienceOf } from "./audience.ts";
import { Mailbox } from "./mailbox.ts";
import type { Errand } from "./pace.ts";
import type { Place, Posted } from "./records.ts";
import { threadOf, threadUnder } from "./run.ts";

/** Brings every card of an approval up to date, and while it is pending, sees to it that each approver has one. */
export function redrawApproval(bot: Bot, approvalId: string): Promise<void> {
  return Mailbox.hold(bot, approvalId, async (mailbox) => {
    const approval = await bot.store.get(APPROVALS, approvalId);
    if (!approval) return;
    const audience = approval.verdict ? undefined : await audienceOf(bot, approval);
    if (audience && "unreachable" in audience)
      return notify(bot.store, approvalId, { type: "unreachable", reason: audience.unreachable });

    const message = card(approval, { approvers: audience?.approvers ?? [], baseUrl: bot.baseUrl });
    for (const name of Object.keys(mailbox.slots)) if (name.startsWith("card/")) await mailbox.update(name, message);
    if (!audience) return mailbox.retire();

    const cards: Card[] = [];
    for (const place of await placesFor(bot, approval)) {
      const posted = await mailbox.keep(`card/${place.channel}`, { ...place, ...errandFor(approval) }, message);
      if (posted) cards.push({ posted, readers: await readersOf(bot, approval, posted) });
    }
    for (const userId of audience.approvers) {
      if (cards.some(({ readers }) => readers.includes(userId))) continue;
      const posted = await mailbox.keep(`card/${userId}`, { userId, ...errandFor(approval) }, message);
      if (posted) cards.push({ posted, readers: [userId] });
    }
    if (cards.length === 0 && audience.approvers.length > 0 && !audience.local) {
      const reason =
        "Slack refused to deliver the card to any approver. An operator can find the cause in the bot's log.";
      return notify(bot.store, approvalId, { type: "unreachable", reason });
    }
    await postNudges(mailbox, approval, audience, cards);
  });
}

interface Card {
  posted: Posted;
  readers: string[];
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

function readersOf(bot: Bot, approval: Approval, { channel }: Posted): Promise<string[]> | string[] {
  // A run's thread is in a DM only if that is the requester's, and a question's only reader is already in its thread.
  return channel.startsWith("D") || approval.request.kind === "question"
    ? [approval.requester.id]
    : bot.directory.membersOf(channel);
}

async function postNudges(mailbox: Mailbox, approval: Approval, audience: Audience, cards: Card[]): Promise<void> {
  const { reminded, escalated } = announcements(approval);
  const waitingFor = notYetVoted(approval, audience.approvers).filter((id) => !audience.escalatedTo.includes(id));
  const due = [
    { kind: "reminder", people: reminded ? waitingFor : [] },
    { kind: "escalation", people: escalated ? audience.escalatedTo : [] },
  ] as const;
  for (const { kind, people } of due) {
    for (const { posted, readers } of cards) {
      const name = `${kind}/${posted.channel}`;
      const here = people.filter((id) => readers.includes(id));
      // Someone brought in by DM has just been notified by the card itself.
      const needless = kind === "escalation" && posted.channel.startsWith("D") && !posted.threadTs;
      if (here.length === 0 || needless || mailbox.slots[name]?.state === "posted") continue;
      await mailbox.keep(name, { ...threadUnder(posted), ...errandFor(approval) }, nudge(approval, kind, here));
    }
  }
}
