import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { runStatusLabel } from "../../shared/views/run-status.ts";
import { footnote, mention, paragraph, richText, type SlackMessage, textElement } from "./blocks.ts";

/* What stands in for each message in a channel that another organisation can read. None has a word from a task or a call. */

export const SHARED_CHANNEL_WARNING = "People outside the organisation may be able to read";

export function drawWithheldCard({ id, runId, verdict }: Approval): SlackMessage {
  const text = verdict ? "This is settled." : "A decision is needed.";
  return drawWithheldMessage(text, "the details go by DM to those who decide", runId ?? id);
}

export function drawWithheldStatus(run: Run): SlackMessage {
  return drawWithheldMessage(
    runStatusLabel(run),
    `the details and the answer go to ${mention(run.requester)} by DM`,
    run.id,
  );
}

export function drawWithheldAnswer(run: Run): SlackMessage {
  return drawWithheldMessage("The answer is ready.", `it goes to ${mention(run.requester)} by DM`, run.id);
}

function drawWithheldMessage(text: string, instead: string, id: string): SlackMessage {
  return {
    text,
    blocks: [
      richText(paragraph(textElement(text, { bold: true }))),
      footnote(`🔒 ${SHARED_CHANNEL_WARNING} this channel, so ${instead}. \`${id}\``),
    ],
  };
}
