import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { runStatusLabel } from "../../shared/views/run-status.ts";
import { footnote, mention, paragraph, rich, type SlackMessage, words } from "./blocks.ts";

/* What stands in for each message in a channel that another organisation can read. None has a word from a task or a call. */

export const OUTSIDERS = "People outside the organisation may be able to read";

export function withheldCard({ id, runId, verdict }: Approval): SlackMessage {
  const text = verdict ? "This is settled." : "A decision is needed.";
  return withheld(text, "the details go by DM to those who decide", runId ?? id);
}

export function withheldStatus(run: Run): SlackMessage {
  return withheld(runStatusLabel(run), `the details and the answer go to ${mention(run.requester)} by DM`, run.id);
}

export function withheldAnswer(run: Run): SlackMessage {
  return withheld("The answer is ready.", `it goes to ${mention(run.requester)} by DM`, run.id);
}

function withheld(text: string, instead: string, id: string): SlackMessage {
  return {
    text,
    blocks: [
      rich(paragraph(words(text, { bold: true }))),
      footnote(`🔒 ${OUTSIDERS} this channel, so ${instead}. \`${id}\``),
    ],
  };
}
