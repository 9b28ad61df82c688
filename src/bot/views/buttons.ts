import type { Button } from "@slack/types";
import { plainText } from "./blocks.ts";

/** Cards stay in Slack across upgrades, so these ids and the format of an `ApprovalRef` must never change. */
export const ACTION_IDS = {
  approve: "approve",
  /** Opens the form for a one-time code. */
  approveWithCode: "approve_with_code",
  /** Slack opens the address itself, and tells us only so that we acknowledge it. */
  open: "open",
  deny: "deny",
  happened: "happened",
  /** Followed by the option's position. */
  option: "option_",
  requestChanges: "request_changes",
  edit: "edit",
  answer: "answer",
  viewAll: "view_all",
  /** Opens the form for choosing among the calls of a batch. `openChoose` is a link to the page for that. */
  choose: "choose",
  openChoose: "open_choose",
  /** Opens the form for a standing approval. `openStanding` is a link to that form's page. */
  allowSimilar: "allow_similar",
  openStanding: "open_standing",
  /** Its value is the id of a standing approval. */
  revokeStanding: "revoke_standing",
  /** Its value is the id of an approval or of a run. */
  undo: "undo",
  /** Its value is the id of a run. */
  stopRun: "stop_run",
  /** The overflow menu. Each option's value is one of the two actions below, a space, and an `ApprovalRef`. */
  more: "more",
  comment: "comment",
  reveal: "reveal",
  /** Followed by the page's number. */
  page: "page_",
} as const;

/** All that a button or a modal carries: which approval, and the revision of it that was shown. */
export interface ApprovalRef {
  id: string;
  revision: number;
}

export function formatApprovalRef({ id, revision }: ApprovalRef): string {
  return `${id}:${revision}`;
}

export function parseApprovalRef(text: string | undefined): ApprovalRef | undefined {
  const [, id, revision] = /^(apr_[0-9a-z]+):(\d+)$/.exec(text ?? "") ?? [];
  return id ? { id, revision: Number(revision) } : undefined;
}

export function button(label: string, action: string, ref: ApprovalRef, style?: Button["style"]): Button {
  return {
    type: "button",
    text: plainText(label, 75),
    action_id: action,
    value: formatApprovalRef(ref),
    ...(style ? { style } : {}),
  };
}

export function linkButton(label: string, url: string): Button {
  return { type: "button", text: plainText(label, 75), action_id: ACTION_IDS.open, url, style: "primary" };
}
