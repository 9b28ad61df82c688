import { formatDuration } from "../../shared/base/text/duration.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { createSignInLink, LINK_LIFE_MS } from "../../shared/operations/sessions/sign-in-links.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { parsePersonArgument } from "../settings/arguments.ts";
import type { CommandContext } from "../settings/settings.ts";
import { loadBaseUrl } from "../wiring/base-url.ts";
import { withCoreServices } from "../wiring/core-services.ts";

/** Prints a sign-in link for a person, on the operator's authority. Only the link goes to standard output. */
export async function loginForCommand(context: CommandContext, who: string, outsideSlack?: boolean): Promise<number> {
  const person = parsePersonArgument(who, "--for");
  const { link, onSlack } = await withCoreServices(context, async (core) => ({
    link: await createSignInLink(core.store, await loadBaseUrl(core), person, "operator", { outsideSlack }),
    onSlack: (await core.store.redis.exists(keys.slack)) === 1,
  }));
  process.stdout.write(`${link}\n`);
  process.stderr.write(
    `This signs in ${escapeInvisible(person.name)}, once, within ${formatDuration(LINK_LIFE_MS)}. It also lets them add a second factor, so hand it over by another way than Slack.\n`,
  );
  if (onSlack && person.email && !outsideSlack)
    process.stderr.write(
      "It works only if they have an active Slack account. For someone with none, add --outside-slack.\n",
    );
  return 0;
}
