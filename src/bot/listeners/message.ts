import { isSlackbot } from "../../shared/rules/people/person.ts";
import { parseCommand } from "../../shared/rules/runs/command.ts";
import { attend } from "../requests/handle-request.ts";
import type { Request } from "../requests/request.ts";
import type { Bot } from "../slack/bot-context.ts";
import { ACKNOWLEDGE_WITHIN_MS, apologyFor, within } from "../slack/deadline.ts";
import { typedText } from "../slack/decode-text.ts";
import { tell } from "../slack/private-reply.ts";
import { notice } from "../views/blocks.ts";

interface Said {
  user?: string;
  bot_id?: string;
  edited?: unknown;
  text?: string;
  channel: string;
  ts: string;
  thread_ts?: string;
}

/** A mention or a DM. Every request has a person behind it, so other bots are not heard, and neither are edits. */
export async function onMessage(
  bot: Bot,
  said: Said,
  isShared: boolean | undefined,
  ack: () => Promise<void>,
): Promise<void> {
  const { user, channel, ts } = said;
  if (!user || said.bot_id || said.edited) return;
  const request: Request = {
    ...parseCommand(typedText(said.text ?? "", bot.userId)),
    // Not the event's id: one message can arrive both as a mention and as a DM.
    id: `${channel}/${ts}`,
    from: { userId: user, channel, threadTs: said.thread_ts ?? (isSlackbot({ id: user }) ? ts : undefined) },
    origin: { via: "slack", channel, threadTs: said.thread_ts ?? ts },
    isShared,
  };
  const reply = await within(ACKNOWLEDGE_WITHIN_MS, attend(bot, request)).catch((error: unknown) =>
    notice(apologyFor(error, bot)),
  );
  await ack();
  if (reply) await tell(bot, request.from, reply);
}
