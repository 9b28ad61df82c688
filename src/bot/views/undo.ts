import type { KnownBlock } from "@slack/types";
import { describeExceptions, type UndoStatus } from "../../shared/views/undo-status.ts";
import { footnote, mrkdwnTime, plainText, section } from "./blocks.ts";
import { ACTION_IDS } from "./buttons.ts";

/** The last line of a card or of a run's message. `subject` is the id of that approval or run. */
export function drawUndoStatus(status: UndoStatus | undefined, subject: string): KnownBlock[] {
  switch (status?.type) {
    case "offered":
      return [
        section(`Can be undone until ${mrkdwnTime(status.until)}${describeExceptions(status)}.`, {
          type: "button",
          text: plainText("Undo"),
          action_id: ACTION_IDS.undo,
          value: subject,
        }),
      ];
    case "too_late":
      return [footnote(`Could be undone until ${mrkdwnTime(status.until)}.`)];
    case "undone":
      return [section(`↩️ *Undone* in \`${status.runId}\``)];
    case undefined:
      return [];
  }
}
