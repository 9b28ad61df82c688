import type { Button, KnownBlock } from "@slack/types";
import type { Approval, StandingUse } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { ALLOW_SIMILAR, buildStandingForm, describeUse, type StandingView } from "../../shared/views/standing.ts";
import { approvalUndoStatus } from "../../shared/views/undo-status.ts";
import {
  footnote,
  mention,
  mrkdwnLink,
  mrkdwnTime,
  noticeMessage,
  notificationText,
  paragraph,
  plainFootnote,
  plainText,
  richText,
  type SlackMessage,
  section,
  textElement,
} from "./blocks.ts";
import { ACTION_IDS, button } from "./buttons.ts";
import { shortenToFit } from "./shorten.ts";
import { drawUndoStatus } from "./undo.ts";

/** Two blocks each, in a message of at most 50. */
const MAX_LISTED = 20;

/** None unless the rule has `standing`. Slack cannot ask for a passkey, so with one it leads to the page. */
export function drawAllowSimilarButton(approval: Approval, baseUrl: string): Button[] {
  if (!buildStandingForm(approval)) return [];
  if (requiredFactor(approval) !== "passkey") return [button(ALLOW_SIMILAR, ACTION_IDS.allowSimilar, approval)];
  const url = `${approvalUrl(baseUrl, approval.id)}/standing`;
  return [{ type: "button", text: plainText(ALLOW_SIMILAR), action_id: ACTION_IDS.openStanding, url }];
}

/** `note` says what has just been done. */
export function drawStandingList(all: StandingView[], baseUrl: string, note?: string): SlackMessage {
  const lead = note ? [richText(paragraph(textElement(note)))] : [];
  if (all.length === 0)
    return noticeMessage([note, "No standing approval is in force for you."].filter(Boolean).join(" "));
  const entry = ({ id, title, limits, requester, grantedBy, expiresAt }: StandingView): KnownBlock[] => [
    {
      type: "section",
      text: plainText(shortenToFit(title, 200, 2), 200),
      accessory: {
        type: "button",
        text: plainText("Revoke"),
        action_id: ACTION_IDS.revokeStanding,
        value: id,
        style: "danger",
      },
    },
    footnote(
      `For ${mention(requester)}, from ${grantedBy.slice(0, 3).map(mention).join(", ")} · \`${id}\`\n${limits} · ends ${mrkdwnTime(expiresAt)}`,
    ),
  ];
  const rest = `These are the newest ${MAX_LISTED} of ${all.length}. ${mrkdwnLink(`${baseUrl}/standing`, "See them all")}`;
  return {
    text: "Standing approvals",
    blocks: [
      ...lead,
      section("*Standing approvals*"),
      ...all.slice(0, MAX_LISTED).flatMap(entry),
      ...(all.length > MAX_LISTED ? [footnote(rest)] : []),
    ],
  };
}

/** The small print in a run's thread, in place of a card. It mentions nobody, so it notifies nobody. */
export function drawStandingUse(approval: Approval, use: StandingUse, baseUrl: string): SlackMessage {
  const { title, show } = buildApprovalContent(approval);
  const outcome = OUTCOME_LABELS[approval.aftermath?.type ?? "unknown"];
  const line = `${outcome}: ${shortenToFit(title, 250, 2)}`;
  const names = shortenToFit(show(use.by.map(({ name }) => name).join(", ")), 150);
  return {
    text: notificationText(`${line}, under a standing approval`),
    blocks: [
      plainFootnote(`${line}\n${describeUse(use)} from ${names}`),
      footnote(`\`${use.id}\` · ${mrkdwnLink(approvalUrl(baseUrl, approval.id), "Open in browser")}`),
      ...drawUndoStatus(approvalUndoStatus(approval, Date.now()), approval.id),
    ],
  };
}

const OUTCOME_LABELS = {
  done: "✅ Done",
  failed: "⚠️ Failed",
  unknown: "⚠️ Outcome unknown",
  not_run: "Not run",
  asked_again: "Not run",
};
