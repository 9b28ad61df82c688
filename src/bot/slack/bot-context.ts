import type { Logger } from "../../shared/base/log.ts";
import type { PolicySource } from "../../shared/operations/policy/policy-source.ts";
import type { Store } from "../../shared/store/store.ts";
import type { BotClient } from "./bot-client.ts";
import type { SlackDirectory } from "./directory.ts";
import type { FileHost } from "./file-host.ts";
import type { SlackRateLimiter } from "./rate-limiter.ts";
import type { ThreadStatus } from "./thread-status.ts";

/** The dependencies that every listener, request handler and delivery job is given. */
export interface BotContext {
  store: Store;
  policy: PolicySource;
  slack: BotClient;
  fileHost: FileHost;
  showThreadStatus: ThreadStatus;
  directory: SlackDirectory;
  pace: SlackRateLimiter;
  /** The bot's own Slack user. */
  userId: string;
  /** `/agent`, unless the operator chose another. */
  command: string;
  approvalChannel: string | undefined;
  /** Slack Connect channels in which the operator lets content be posted. */
  allowedSharedChannels: string[];
  /** How many times the current job has failed. */
  failures: number;
  /** The base of links, with no slash at its end. */
  baseUrl: string;
  log: Logger;
}
