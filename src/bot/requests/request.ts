import type { Choice } from "../../shared/approvals/approval.ts";
import type { Origin } from "../../shared/runs/run.ts";
import type { ReplyTo } from "../slack/tell.ts";
import type { Ref } from "../views/controls.ts";

export type Command =
  | { type: "help" }
  | { type: "login" }
  | { type: "pending" }
  | { type: "status"; runId?: string }
  | { type: "cancel"; runId?: string }
  | { type: "task"; task: string };

/** Something that a person asked of the bot, as plain data, so that it can be stored and attended to later. */
export type Request = {
  /** The same each time that Slack delivers it. */
  id: string;
  from: ReplyTo;
} & (
  | (Command & { origin: Origin & { via: "slack" } })
  /** A number in place of a choice is the position of a question's option. */
  | { type: "vote"; ref: Ref; choice: Choice | number }
);

/** A task that merely begins with a command's word is a task. */
export function parseCommand(text: string): Command {
  const [, word, runId] =
    /^(help|login|pending|status|cancel)(?:\s+`?(run_\w*)`?)?[.?!]?$/.exec(text.toLowerCase()) ?? [];
  if (text === "") return { type: "help" };
  if (word === "status" || word === "cancel") return { type: word, runId };
  if ((word === "help" || word === "login" || word === "pending") && !runId) return { type: word };
  return { type: "task", task: text };
}
