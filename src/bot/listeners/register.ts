import type { App } from "@slack/bolt";
import { withdrawContentFromChannel } from "../delivery/shared-channels.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { onClick } from "./click.ts";
import { COMMAND_BUTTONS, onCommandClick } from "./command-click.ts";
import { onFormSubmit } from "./form-submit.ts";
import { publishHome } from "./home.ts";
import { registerMessageListeners } from "./message-events.ts";
import { onSlashCommand } from "./slash-command.ts";

export function registerListeners(app: App, bot: BotContext): void {
  // Slack sends only this app's own command, so any name matches.
  app.command(/.*/, (args) => onSlashCommand(bot, args));
  app.action({ type: "block_actions" }, (args) =>
    COMMAND_BUTTONS.has(args.action.action_id) ? onCommandClick(bot, args) : onClick(bot, args),
  );
  app.view(/.*/, (args) => onFormSubmit(bot, args));
  registerMessageListeners(app, bot);
  app.event("channel_shared", ({ event }) => withdrawContentFromChannel(bot, event.channel));
  app.event("app_home_opened", async ({ event, context }) => {
    await context.ackEvent();
    if (event.tab === "home") await publishHome(bot, event.user);
  });
  // The receiver logs it, and leaves the payload unacknowledged.
  app.error((error) => Promise.reject(error.original ?? error));
}
