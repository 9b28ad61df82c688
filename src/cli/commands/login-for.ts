import { visible } from "../../shared/redaction/visible.ts";
import { createSignInLink, LINK_LIFE_MS } from "../../shared/sign-in/link.ts";
import { formatDuration } from "../../shared/text/duration.ts";
import { readPerson } from "../arguments.ts";
import type { Surroundings } from "../settings/settings.ts";
import { addressOf } from "../wiring/address.ts";
import { withCore } from "../wiring/with-core.ts";

/** The operator, who holds the secret, vouches for a person. Only the link goes to standard output. */
export async function loginFor(around: Surroundings, who: string): Promise<number> {
  const person = readPerson(who, "--for");
  const link = await withCore(around, async (core) =>
    createSignInLink(core.store, await addressOf(core), person, "operator"),
  );
  process.stdout.write(`${link}\n`);
  process.stderr.write(
    `This signs in ${visible(person.name)}, once, within ${formatDuration(LINK_LIFE_MS)}. It also lets them add a second factor, so hand it over by another way than Slack.\n`,
  );
  return 0;
}
