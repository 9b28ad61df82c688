import type { Approval, VoidedVote } from "../../shared/rules/approvals/approval.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { explainVoidedVote } from "../../shared/views/voided-votes.ts";
import { footnote, notificationText, paragraph, richText, type SlackMessage, textElement } from "./blocks.ts";
import { ACTION_IDS, button } from "./buttons.ts";
import { shortenToFit } from "./shorten.ts";

/** For the voter. Someone who is no longer an approver is shown nothing of the call, which may have changed since. */
export function drawVoidedVote(approval: Approval, voided: VoidedVote): SlackMessage {
  const { title, show } = buildApprovalContent(approval);
  const sentence = `Your approval no longer counts, because ${shortenToFit(show(explainVoidedVote(voided, "your")), 300)}.`;
  const subject = voided.mayVoteAgain ? [paragraph(textElement(shortenToFit(title, 300), { bold: true }))] : [];
  const isOpen = voided.mayVoteAgain && !approval.verdict;
  return {
    text: notificationText(sentence),
    blocks: [
      richText(...subject, paragraph(textElement(sentence))),
      footnote(`\`${approval.runId ?? approval.id}\``),
      ...(isOpen ? [{ type: "actions" as const, elements: [button("Review", ACTION_IDS.viewAll, approval)] }] : []),
    ],
  };
}
