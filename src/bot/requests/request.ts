import type { VoteChoice } from "../../shared/rules/approvals/approval.ts";
import type { Command } from "../../shared/rules/runs/command.ts";
import type { RunOrigin } from "../../shared/rules/runs/run.ts";
import type { ReceivedMessage } from "../conversation/slack-message.ts";
import type { ReplyTarget } from "../slack/private-reply.ts";
import type { ApprovalRef } from "../views/buttons.ts";

/** Something that a person asked of the bot. It is plain data, so that it can be stored and handled later. */
export type SlackRequest = {
  /** The same each time that Slack delivers it. */
  id: string;
  from: ReplyTarget;
  /** When it arrived, if it was stored for later. */
  givenAt?: number;
  /** The id under which it was stored, if later decisions wait for it. */
  objection?: string;
} & (
  | (Command & {
      origin: RunOrigin & { via: "slack" } /** An event says this of its channel. */;
      isShared?: boolean;
      /** The message in which it was said. */
      message?: ReceivedMessage;
    })
  /** A number in place of a choice is the position of a question's option. */
  | { type: "vote"; ref: ApprovalRef; choice: VoteChoice | number; comment?: string }
);
