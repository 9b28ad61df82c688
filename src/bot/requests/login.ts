import { createSignInLink } from "../../shared/operations/sessions/sign-in-links.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import { drawLoginReply } from "../views/replies.ts";

/** Whoever has the link can act as this person, so it is sent only in a private reply. */
export async function handleLogin(
  { store, baseUrl }: BotContext,
  { person, membership }: SlackIdentity,
): Promise<SlackMessage> {
  if (membership === "outsider") return noticeMessage("Only members of this workspace can sign in.");
  return drawLoginReply(await createSignInLink(store, baseUrl, person, "slack"));
}
