import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import {
  mrkdwnTime,
  notificationText,
  paragraph,
  richText,
  type SlackMessage,
  section,
  textElement,
} from "./blocks.ts";
import { formatMentions } from "./card-status.ts";
import { describeForNotification } from "./notification.ts";
import { shortenToFit } from "./shorten.ts";

/** Editing a card notifies nobody, so a reminder or an escalation is a message of its own, in the card's thread. */
export function drawReminder(approval: Approval, kind: "reminder" | "escalation", people: string[]): SlackMessage {
  const content = buildApprovalContent(approval);
  const title = shortenToFit(content.title, 300);
  const lead = kind === "reminder" ? "⏰ Still waiting for" : "📣 Escalated. This can now also be decided by";
  return {
    text: `${notificationText(`${kind === "reminder" ? "Reminder" : "Escalated"}: ${describeForNotification(approval, content)}`)} ${formatMentions(people)}`,
    blocks: [
      section(`${lead} ${formatMentions(people)}. It expires ${mrkdwnTime(approval.expiresAt)}.`),
      richText(paragraph(textElement(title, { bold: true }))),
    ],
  };
}
