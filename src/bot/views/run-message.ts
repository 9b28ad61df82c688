import type { KnownBlock } from "@slack/types";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { hasEnded, isPaused, type Run } from "../../shared/rules/runs/run.ts";
import { CALL_WAITS } from "../../shared/views/pause.ts";
import { activityLine, runStatusLabel } from "../../shared/views/run-status.ts";
import { runUndoStatus } from "../../shared/views/undo-status.ts";
import { markdownToMessages } from "../markdown/to-messages.ts";
import {
  footnote,
  mention,
  mrkdwnTime,
  notificationText,
  paragraph,
  plainFootnote,
  plainText,
  quote,
  richText,
  type SlackMessage,
  section,
  textElement,
} from "./blocks.ts";
import { ACTION_IDS } from "./buttons.ts";
import { shortenToFit } from "./shorten.ts";
import { drawUndoStatus } from "./undo.ts";
import { SHARED_CHANNEL_WARNING } from "./withheld-messages.ts";

const RUN_ICONS: Record<Run["state"]["status"], string> = {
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
export function drawRunMessage(run: Run, movedFrom?: string, isShared = false): SlackMessage {
  const why = isShared
    ? `🔒 ${SHARED_CHANNEL_WARNING} <#${movedFrom}>, so this run goes on here.`
    : `I cannot post in <#${movedFrom}>, so this run goes on here. Invite me there to keep runs in it.`;
  const moved = movedFrom ? [footnote(why)] : [];
  const earlier = run.callCount - run.activity.length;
  const lines = [
    ...(earlier > 0 ? [`… ${earlier} earlier`] : []),
    ...run.activity.map((line) => shortenToFit(escapeInvisible(activityLine(line)), 300)),
  ];
  return {
    text: notificationText(`${runStatusLabel(run)}: ${escapeInvisible(run.task)}`),
    blocks: [
      section(`${runIcon(run)} *${runStatusLabel(run)}* · task from ${mention(run.requester)}`),
      richText(
        quote(textElement(shortenToFit(escapeInvisible(run.task), 2000, 12))),
        ...(lines.length > 0 ? [paragraph(textElement(lines.join("\n")))] : []),
      ),
      ...(isPaused(run.state) && !run.cancelledBy ? [section(CALL_WAITS)] : []),
      ...(run.notices ?? []).map((notice) => plainFootnote(`⚠️ ${escapeInvisible(notice)}`)),
      ...(run.replacedBy ? [footnote(`Replaced by \`${run.replacedBy}\``)] : []),
      footnote(listRunDetails(run).join(" · ")),
      ...moved,
      ...drawStopButton(run),
      ...drawUndoStatus(runUndoStatus(run, Date.now()), run.id),
    ],
  };
}

function drawStopButton({ id, state, cancelledBy }: Run): KnownBlock[] {
  if (hasEnded(state) || cancelledBy) return [];
  return [
    {
      type: "actions",
      elements: [{ type: "button", text: plainText("Stop"), action_id: ACTION_IDS.stopRun, value: id }],
    },
  ];
}

function runIcon({ state }: Run): string {
  return isPaused(state) ? "⏸️" : RUN_ICONS[state.status];
}

function listRunDetails(run: Run): string[] {
  const tokens = run.usage.inputTokens + run.usage.outputTokens;
  return [
    `\`${run.id}\``,
    ...(run.planner === "offline" ? ["Offline keyword planner, no model"] : []),
    ...(tokens > 0 ? [`${tokens.toLocaleString("en-US")} tokens`] : []),
    ...(hasEnded(run.state) ? ["The answer is in the thread"] : []),
  ];
}

export function drawAnswerMessages(answer: string): SlackMessage[] {
  const messages = markdownToMessages(answer);
  return messages.length > 0 ? messages : markdownToMessages("The run ended with nothing more to say.");
}

/** A run as one entry of a list. */
export function drawRunListItem(run: Run): KnownBlock[] {
  return [
    richText(paragraph(textElement(shortenToFit(escapeInvisible(run.task), 200, 2), { bold: true }))),
    footnote(`${runIcon(run)} ${runStatusLabel(run)} · \`${run.id}\`\nStarted ${mrkdwnTime(run.createdAt)}`),
  ];
}
