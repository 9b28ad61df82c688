import type { KnownBlock } from "@slack/types";
import { visible } from "../../shared/base/text/visible.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { activityLine, runStatusLabel } from "../../shared/views/run-status.ts";
import { markdownToMessages } from "../markdown/to-messages.ts";
import {
  fallback,
  footnote,
  mention,
  paragraph,
  quote,
  rich,
  type SlackMessage,
  section,
  time,
  words,
} from "./blocks.ts";
import { shorten } from "./text-blocks.ts";
import { OUTSIDERS } from "./withheld-messages.ts";

const ICONS: Record<Run["state"]["status"], string> = {
  queued: "🕓",
  running: "⚙️",
  waiting: "✋",
  completed: "✅",
  denied: "⛔",
  expired: "⌛",
  cancelled: "🚫",
  failed: "⚠️",
};

/** The one message that follows a run from start to end. `movedFrom` is the channel where it could not be posted. */
export function runMessage(run: Run, movedFrom?: string, isShared = false): SlackMessage {
  const why = isShared
    ? `🔒 ${OUTSIDERS} <#${movedFrom}>, so this run goes on here.`
    : `I cannot post in <#${movedFrom}>, so this run goes on here. Invite me there to keep runs in it.`;
  const moved = movedFrom ? [footnote(why)] : [];
  const earlier = run.callCount - run.activity.length;
  const lines = [
    ...(earlier > 0 ? [`… ${earlier} earlier`] : []),
    ...run.activity.map((line) => shorten(visible(activityLine(line)), 300)),
  ];
  return {
    text: fallback(`${runStatusLabel(run)}: ${visible(run.task)}`),
    blocks: [
      section(`${ICONS[run.state.status]} *${runStatusLabel(run)}* · task from ${mention(run.requester)}`),
      rich(
        quote(words(shorten(visible(run.task), 2000, 12))),
        ...(lines.length > 0 ? [paragraph(words(lines.join("\n")))] : []),
      ),
      footnote(details(run).join(" · ")),
      ...moved,
    ],
  };
}

function details(run: Run): string[] {
  const tokens = run.usage.inputTokens + run.usage.outputTokens;
  return [
    `\`${run.id}\``,
    ...(run.planner === "offline" ? ["Offline keyword planner, no model"] : []),
    ...(tokens > 0 ? [`${tokens.toLocaleString("en-US")} tokens`] : []),
    ...(hasEnded(run.state) ? ["The answer is in the thread"] : []),
  ];
}

export function answerMessages(answer: string): SlackMessage[] {
  const messages = markdownToMessages(answer);
  return messages.length > 0 ? messages : markdownToMessages("The run ended with nothing more to say.");
}

/** A run as one entry of a list. */
export function runEntry(run: Run): KnownBlock[] {
  return [
    rich(paragraph(words(shorten(visible(run.task), 200, 2), { bold: true }))),
    footnote(`${ICONS[run.state.status]} ${runStatusLabel(run)} · \`${run.id}\`\nStarted ${time(run.createdAt)}`),
  ];
}
