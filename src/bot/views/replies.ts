import type { KnownBlock } from "@slack/types";
import { formatDuration } from "../../shared/base/text/duration.ts";
import { LINK_LIFE_MS } from "../../shared/operations/sessions/sign-in-links.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import {
  footnote,
  link,
  mention,
  notice,
  plain,
  preformatted,
  quote,
  rich,
  type SlackMessage,
  section,
  time,
  words,
} from "./blocks.ts";
import { ACTIONS, button } from "./buttons.ts";
import { runEntry, runMessage } from "./run-message.ts";
import { shorten } from "./text-blocks.ts";

export function helpReply(command: string): SlackMessage {
  const lines = [
    `\`${command} &lt;task&gt;\`\nStarts a run. Try: _show me the q1 sales report_`,
    `\`${command} status\`\nLists your latest runs. Add a run's id to see that one.`,
    `\`${command} pending\`\nLists what waits for your decision.`,
    `\`${command} cancel &lt;run&gt;\`\nStops a run of yours.`,
    `\`${command} login\`\nSigns you in to review in a browser or a terminal, and to add a second factor.`,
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

export function loginReply(url: string): SlackMessage {
  return {
    text: "Your sign-in link",
    blocks: [
      section(`*${link(url, "Sign in to Holdpoint")}*\nOr, in a terminal:`),
      rich(preformatted(`holdpoint login ${url}`)),
      footnote(
        `The link works once, for ${formatDuration(LINK_LIFE_MS)}. Whoever has it can act as you, so do not pass it on.`,
      ),
    ],
  };
}

export function runsReply(runs: Run[], title: string): SlackMessage {
  return { text: title, blocks: [section(`*${title}*`), ...runs.flatMap(runEntry)] };
}

export function runReply(run: Run): SlackMessage {
  const { text, blocks } = runMessage(run);
  return {
    text,
    blocks: hasEnded(run.state) ? [...blocks, rich(quote(words(shorten(run.state.answer, 2000, 20))))] : blocks,
  };
}

export function pendingReply(approvals: Approval[], more: boolean): SlackMessage {
  if (approvals.length === 0) return notice("Nothing is waiting for you.");
  const entry = (approval: Approval): KnownBlock[] => {
    const isQuestion = approval.request.kind === "question";
    const accessory = button(isQuestion ? "Answer" : "Review", isQuestion ? ACTIONS.answer : ACTIONS.viewAll, approval);
    return [
      { type: "section", text: plain(shorten(buildApprovalContent(approval).title, 200, 2), 200), accessory },
      footnote(
        `Asked by ${mention(approval.requester)} · \`${approval.runId ?? approval.id}\`\nExpires ${time(approval.expiresAt)}`,
      ),
    ];
  };
  const rest = more ? [footnote(`These are the newest ${approvals.length}. More are waiting.`)] : [];
  return { text: "Waiting for you", blocks: [section("*Waiting for you*"), ...approvals.flatMap(entry), ...rest] };
}
