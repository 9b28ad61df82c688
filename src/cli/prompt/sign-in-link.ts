import { formatDuration } from "../../shared/base/text/duration.ts";
import { createSignInLink, LINK_LIFE_MS } from "../../shared/operations/sessions/sign-in-links.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import type { Terminal } from "../terminal/terminal.ts";
import { loadBaseUrl } from "../wiring/base-url.ts";
import type { CoreServices } from "../wiring/core-services.ts";

/** For the local owner. It goes to the terminal and never through the log, and is not wrapped, so that it can be clicked. */
export async function showSignInLink(core: CoreServices, terminal: Terminal): Promise<void> {
  const link = await createSignInLink(core.store, await loadBaseUrl(core), localOwner, "operator");
  terminal.say(`To review in a browser, open this link. It works once, for ${formatDuration(LINK_LIFE_MS)}.`);
  terminal.show(`  ${terminal.colors.cyan(link)}`);
}
