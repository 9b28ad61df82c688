import { pauseCalls } from "../../shared/operations/pause/pause.ts";
import { resumeCalls } from "../../shared/operations/pause/resume.ts";
import { isAmong, type Person } from "../../shared/rules/people/person.ts";
import { describePauseReport, describeResume, ONLY_ADMINS_PAUSE } from "../../shared/views/pause.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import type { SlackRequest } from "./request.ts";

export async function handlePauseOrResume(
  bot: BotContext,
  { type, givenAt }: SlackRequest,
  person: Person,
): Promise<SlackMessage> {
  if (!isAmong(person, bot.policy.current().admins)) return noticeMessage(ONLY_ADMINS_PAUSE);
  if (type === "resume") return noticeMessage(describeResume(await resumeCalls(bot.store, person, givenAt)));
  return noticeMessage(describePauseReport(await pauseCalls(bot.store, person)).join("\n"));
}
