import type { Logger } from "../../shared/base/log.ts";
import type { PolicySource } from "../../shared/operations/policy/policy-source.ts";
import type { PeopleDirectory } from "../../shared/rules/people/directory.ts";
import type { Watcher } from "../../shared/store/redis/watcher.ts";
import type { Store } from "../../shared/store/store.ts";

/** The dependencies that every route is given. */
export interface WebContext {
  store: Store;
  policy: PolicySource;
  watcher: Watcher;
  people: PeopleDirectory;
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
