import { resealStore } from "../../shared/operations/secrets/reseal.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

export function resealCommand(context: CommandContext, { skipProcessCheck = false }): Promise<number> {
  return withCoreServices(context, async ({ store, settings }) => {
    if (settings.previousSecrets.length === 0) {
      process.stdout.write("HOLDPOINT_PREVIOUS_SECRETS is not set, and nothing in Redis needs it.\n");
      return 0;
    }
    process.stderr.write("Resealing. Work goes on meanwhile, and it is safe to stop this and run it again.\n");
    const count = await resealStore(store, { by: localOwner, skipProcessCheck });
    process.stdout.write(
      `Sealed ${count.toLocaleString("en")} ${count === 1 ? "value" : "values"} again. Everything in Redis now opens with HOLDPOINT_SECRET alone.
You can remove HOLDPOINT_PREVIOUS_SECRETS. Earlier receipts still verify, and only earlier backups need those secrets.\n`,
    );
    return 0;
  });
}
