import { createSignInLink } from "../../shared/operations/sessions/sign-in-links.ts";
import type { Bot } from "../slack/bot-context.ts";
import type { Identity } from "../slack/directory.ts";
import { notice, type SlackMessage } from "../views/blocks.ts";
import { loginReply } from "../views/replies.ts";

/** The link is as good as the person's Slack account, so it goes only in a private reply. */
export async function login({ store, baseUrl }: Bot, { person, standing }: Identity): Promise<SlackMessage> {
  if (standing === "outsider") return notice("Only members of this workspace can sign in.");
  return loginReply(await createSignInLink(store, baseUrl, person, "slack"));
}
