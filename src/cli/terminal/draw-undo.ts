import { formatTime } from "../../shared/base/text/time.ts";
import { describeExceptions, type UndoStatus } from "../../shared/views/undo-status.ts";

/** `command` is what the reader would type to ask for the undo. */
export function drawUndoStatus(status: UndoStatus, command: string): string {
  switch (status.type) {
    case "offered":
      return `Can be undone until ${formatTime(status.until)}${describeExceptions(status)}: ${command}`;
    case "too_late":
      return `Could be undone until ${formatTime(status.until)}.`;
    case "undone":
      return `Undone in ${status.runId}.`;
  }
}
