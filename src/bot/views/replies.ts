import type { KnownBlock } from "@slack/types";
import { formatDuration } from "../../shared/base/text/duration.ts";
import { LINK_LIFE_MS } from "../../shared/operations/sessions/sign-in-links.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import {
  footnote,
  mention,
  mrkdwnLink,
  mrkdwnTime,
  noticeMessage,
  plainText,
  preformatted,
  quote,
  richText,
  type SlackMessage,
  section,
  textElement,
} from "./blocks.ts";
import { ACTION_IDS, button } from "./buttons.ts";
import { drawRunListItem, drawRunMessage } from "./run-message.ts";
import { shortenToFit } from "./shorten.ts";

export function drawHelpReply(command: string): SlackMessage {
  const lines = [
    `\`${command} &lt;task&gt;\`\nStarts a run. Try: _list files_`,
    `\`${command} status\`\nLists your latest runs. Add a run's id to see that one.`,
    `\`${command} pending\`\nLists what waits for your decision.`,
    `\`${command} cancel &lt;run&gt;\`\nStops a run of yours.`,
    `\`${command} undo &lt;run&gt;\`\nAsks to reverse what a run changed.`,
    `\`${command} standing\`\nLists the standing approvals, and lets you revoke them.`,
    `\`${command} login\`\nSigns you in to review in a browser or a terminal, and to add a second factor.`,
    `\`${command} pause\` and \`${command} resume\`\nFor admins: stops every call that changes something, and lets them go on.`,
  ];
  return {
    text: `How to use ${command}`,
    blocks: [
      section("*I carry out tasks, and ask for approval before anything destructive.*"),
      section(lines.join("\n\n")),
      footnote("You can also mention me or send me a DM. Mention me in a run's thread to carry on from it."),
    ],
  };
}

export function drawLoginReply(url: string): SlackMessage {
  return {
    text: "Your sign-in link",
    blocks: [
      section(`*${mrkdwnLink(url, "Sign in to Holdpoint")}*\nOr, in a terminal:`),
      richText(preformatted(`holdpoint login ${url}`)),
      footnote(
        `The link works once, for ${formatDuration(LINK_LIFE_MS)}. Whoever has it can act as you, so do not pass it on.`,
      ),
    ],
  };
}

export function drawRunListReply(runs: Run[], title: string): SlackMessage {
  return { text: title, blocks: [section(`*${title}*`), ...runs.flatMap(drawRunListItem)] };
}

export function drawRunReply(run: Run): SlackMessage {
  const { text, blocks } = drawRunMessage(run);
  return {
    text,
    blocks: hasEnded(run.state)
      ? [...blocks, richText(quote(textElement(shortenToFit(run.state.answer, 2000, 20))))]
      : blocks,
  };
}

export function drawPendingReply(approvals: Approval[], more: boolean): SlackMessage {
  if (approvals.length === 0) return noticeMessage("Nothing is waiting for you.");
  const entry = (approval: Approval): KnownBlock[] => {
    const isQuestion = approval.request.kind === "question";
    const accessory = button(
      isQuestion ? "Answer" : "Review",
      isQuestion ? ACTION_IDS.answer : ACTION_IDS.viewAll,
      approval,
    );
    return [
      { type: "section", text: plainText(shortenToFit(buildApprovalContent(approval).title, 200, 2), 200), accessory },
      footnote(
        `Asked by ${mention(approval.requester)} · \`${approval.runId ?? approval.id}\`\nExpires ${mrkdwnTime(approval.expiresAt)}`,
      ),
    ];
  };
  const rest = more ? [footnote(`These are the newest ${approvals.length}. More are waiting.`)] : [];
  return { text: "Waiting for you", blocks: [section("*Waiting for you*"), ...approvals.flatMap(entry), ...rest] };
}
