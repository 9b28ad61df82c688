import { HoldpointError } from "../../shared/base/errors.ts";
import { markRestored } from "../../shared/operations/restores/mark-restored.ts";
import { isStoreEmpty } from "../../shared/operations/restores/store-contents.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

export async function restoredCommand(context: CommandContext): Promise<number> {
  await withCoreServices(context, async ({ store }) => {
    if (await isStoreEmpty(store)) {
      throw new HoldpointError(
        'Redis is empty, so nothing has been restored. Run "holdpoint restore <file>". If Redis was to load a file of its own, note that it ignores an RDB file while appendonly is yes.',
      );
    }
    await markRestored(store, localOwner);
  });
  process.stdout.write(
    "Noted. No run from before now will change anything until people are asked again.\nBots and workers can be started.\n",
  );
  return 0;
}
