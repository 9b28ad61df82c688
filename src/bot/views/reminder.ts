import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { fallback, paragraph, rich, type SlackMessage, section, time, words } from "./blocks.ts";
import { mentions } from "./card-status.ts";
import { shorten } from "./text-blocks.ts";

/** Editing a card notifies nobody, so a reminder or an escalation is a message of its own, in the card's thread. */
export function nudge(approval: Approval, kind: "reminder" | "escalation", people: string[]): SlackMessage {
  const title = shorten(buildApprovalContent(approval).title, 300);
  const lead = kind === "reminder" ? "⏰ Still waiting for" : "📣 Escalated. This can now also be decided by";
  return {
    text: `${fallback(`${kind === "reminder" ? "Reminder" : "Escalated"}: ${title}`)} ${mentions(people)}`,
    blocks: [
      section(`${lead} ${mentions(people)}. It expires ${time(approval.expiresAt)}.`),
      rich(paragraph(words(title, { bold: true }))),
    ],
  };
}
