import { markRestored } from "../../shared/operations/restores/mark-restored.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

export async function restoredCommand(context: CommandContext): Promise<number> {
  await withCoreServices(context, ({ store }) => markRestored(store, localOwner));
  process.stdout.write(
    "Noted. No run from before now will change anything until people are asked again.\nBots and workers can be started.\n",
  );
  return 0;
}
