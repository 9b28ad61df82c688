import type { Logger } from "../shared/log.ts";
import type { People } from "../shared/people/people.ts";
import type { PolicySource } from "../shared/policy/source.ts";
import type { Store } from "../shared/store/store.ts";
import type { Watcher } from "../shared/store/watch.ts";

/** What routes work with. */
export interface Web {
  store: Store;
  policy: PolicySource;
  watcher: Watcher;
  people: People;
  /** The base of links, with no slash at its end. */
  baseUrl: string;
  /** Set when Slack is on. */
  slackCommand: string | undefined;
  /** Requests a minute for each API key. */
  apiRateLimit: number;
  /** Fires when the process is stopping, so that requests which wait can answer first. */
  stopping: AbortSignal;
  log: Logger;
}
