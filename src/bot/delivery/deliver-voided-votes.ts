import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { principalKind } from "../../shared/rules/people/person.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { drawVoidedVote } from "../views/voided-vote.ts";
import { drawWithheldCard } from "../views/withheld-messages.ts";
import type { MessageTracker } from "./message-tracker.ts";

/** Redrawing a card notifies nobody, so each person whose vote no longer counts is told why by DM, once. */
export async function deliverVoidedVotes(
  { directory }: BotContext,
  tracker: MessageTracker,
  approval: Approval,
): Promise<void> {
  for (const voided of approval.voided ?? []) {
    const { by, castAt, why } = voided;
    const name = `voided/${by.id}/${castAt}`;
    const isDone = (tracker.slots[name]?.state ?? "sending") !== "sending";
    if (isDone || why === "left" || principalKind(by.id) === "local") continue;
    const [person] = await directory.expand([by.id]);
    const message = { ...drawVoidedVote(approval, voided), ifShared: drawWithheldCard(approval) };
    if (person)
      await tracker.postOrUpdate(name, { userId: person.id, requesterId: person.id, urgency: "card" }, message);
  }
}
