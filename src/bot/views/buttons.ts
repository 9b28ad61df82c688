import type { Button } from "@slack/types";
import { plain } from "./blocks.ts";

/** Cards stay in Slack across upgrades, so these ids and the form of a `Ref` must never change. */
export const ACTIONS = {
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
  /** The overflow menu. Each option's value is one of the two actions below, a space, and a `Ref`. */
  more: "more",
  comment: "comment",
  reveal: "reveal",
  /** Followed by the page's number. */
  page: "page_",
} as const;

/** All that a button or a modal carries: which approval, and the revision of it that was shown. */
export interface Ref {
  id: string;
  revision: number;
}

export function writeRef({ id, revision }: Ref): string {
  return `${id}:${revision}`;
}

export function readRef(text: string | undefined): Ref | undefined {
  const [, id, revision] = /^(apr_[0-9a-z]+):(\d+)$/.exec(text ?? "") ?? [];
  return id ? { id, revision: Number(revision) } : undefined;
}

export function button(label: string, action: string, ref: Ref, style?: Button["style"]): Button {
  return {
    type: "button",
    text: plain(label, 75),
    action_id: action,
    value: writeRef(ref),
    ...(style ? { style } : {}),
  };
}

export function linkButton(label: string, url: string): Button {
  return { type: "button", text: plain(label, 75), action_id: ACTIONS.open, url, style: "primary" };
}
