import { formatDuration } from "../../shared/base/text/duration.ts";
import { visible } from "../../shared/base/text/visible.ts";
import { createSignInLink, LINK_LIFE_MS } from "../../shared/operations/sessions/sign-in-links.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { readPerson } from "../settings/arguments.ts";
import type { Surroundings } from "../settings/settings.ts";
import { addressOf } from "../wiring/base-url.ts";
import { withCore } from "../wiring/with-core.ts";

/** The operator, who holds the secret, vouches for a person. Only the link goes to standard output. */
export async function loginFor(around: Surroundings, who: string, outsideSlack?: boolean): Promise<number> {
  const person = readPerson(who, "--for");
  const { link, onSlack } = await withCore(around, async (core) => ({
    link: await createSignInLink(core.store, await addressOf(core), person, "operator", { outsideSlack }),
    onSlack: (await core.store.redis.exists(keys.slack)) === 1,
  }));
  process.stdout.write(`${link}\n`);
  process.stderr.write(
    `This signs in ${visible(person.name)}, once, within ${formatDuration(LINK_LIFE_MS)}. It also lets them add a second factor, so hand it over by another way than Slack.\n`,
  );
  if (onSlack && person.email && !outsideSlack)
    process.stderr.write(
      "It works only if they have an active Slack account. For someone with none, add --outside-slack.\n",
    );
  return 0;
}
