import type { UndoneCall } from "../approvals/approval.ts";

/** What an undo run reverses. It is fixed when the undo is asked for. */
export interface UndoPlan {
  /** The latest first. */
  calls: UndoneCall[];
  /** A sentence for each call that was asked for too, and cannot be reversed. */
  leftOut: string[];
}
