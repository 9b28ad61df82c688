import { App } from "@slack/bolt";
import { WebAPIRateLimitedError } from "@slack/web-api";
import type { Redis } from "ioredis";
import { ConfigError } from "../shared/base/errors.ts";
import type { Logger } from "../shared/base/log.ts";
import type { PolicySource } from "../shared/operations/policy/policy-source.ts";
import { confirmApprovers } from "../shared/operations/standing/confirm-approvers.ts";
import { RUNS } from "../shared/operations/tables.ts";
import type { PeopleDirectory } from "../shared/rules/people/directory.ts";
import { type Service, startConsumer } from "../shared/store/queue/consumer.ts";
import type { QueueJob } from "../shared/store/queue/jobs.ts";
import { commit } from "../shared/store/redis/commit.ts";
import { keys } from "../shared/store/redis/keys.ts";
import { RetryLater } from "../shared/store/redis/retry-later.ts";
import type { Store } from "../shared/store/store.ts";
import { deliverApproval } from "./delivery/deliver-approval.ts";
import { deliverFactorNotice } from "./delivery/deliver-factor-notice.ts";
import { deliverRun } from "./delivery/deliver-run.ts";
import { registerListeners } from "./listeners/register.ts";
import { createHttpReceiver } from "./receivers/http.ts";
import type { SlackReceiver } from "./receivers/receiver.ts";
import { createSocketModeReceiver } from "./receivers/socket-mode.ts";
import { handleStoredRequest } from "./requests/handle-request.ts";
import { authenticateBot } from "./slack/authenticate.ts";
import { BotClient, getTokenRefusal } from "./slack/bot-client.ts";
import type { BotContext } from "./slack/bot-context.ts";
import { createSlackLogger, slackClientOptions } from "./slack/client.ts";
import { createSlackDirectory } from "./slack/directory.ts";
import { createFileHost } from "./slack/file-host.ts";
import { SlackRateLimiter } from "./slack/rate-limiter.ts";
import { createThreadStatus } from "./slack/thread-status.ts";

const DELIVERIES_AT_ONCE = 32;

export interface SlackSettings {
  botToken: string;
  transport: { type: "socket"; appToken: string } | { type: "http"; signingSecret: string };
  apiUrl: string;
  command: string;
  approvalChannel: string | undefined;
  allowedSharedChannels: string[];
}

export interface BotDependencies {
  store: Store;
  policy: PolicySource;
  /** A connection whose commands wait for Redis to come back, for the queue's consumer. */
  redis: Redis;
  baseUrl: string;
  log: Logger;
}

export type RunningBot = Service & Pick<SlackReceiver, "isConnected" | "fetch"> & { people: PeopleDirectory };

export async function startBot(settings: SlackSettings, parts: BotDependencies): Promise<RunningBot> {
  const { store, policy, redis, baseUrl, log } = parts;
  const { botToken, transport, apiUrl, command, approvalChannel, allowedSharedChannels } = settings;
  const slack = new BotClient(botToken, apiUrl, log);
  const self = await authenticateBot(slack, log);
  const directory = createSlackDirectory(slack, self);
  const pace = new SlackRateLimiter(store.redis);
  const bot: BotContext = {
    store,
    policy,
    slack,
    fileHost: createFileHost(apiUrl, botToken),
    showThreadStatus: createThreadStatus(slack, log, (id) => store.get(RUNS, id)),
    directory,
    pace,
    userId: self.userId,
    command,
    approvalChannel,
    allowedSharedChannels,
    failures: 0,
    baseUrl,
    log,
  };

  const receiver =
    transport.type === "socket"
      ? createSocketModeReceiver(transport.appToken, apiUrl, log)
      : createHttpReceiver(transport.signingSecret, log);
  const app = new App({
    receiver,
    authorize: async () => ({ botToken, botUserId: self.userId, botId: self.botId }),
    clientOptions: slackClientOptions(apiUrl, log),
    logger: createSlackLogger(log),
    convoStore: false,
  });
  registerListeners(app, bot);
  await receiver.start();
  await commit(store.redis, [], [["SET", keys.slack, "1"]], { evenWhenFull: true });
  const consumer = await startConsumer({
    queue: "slack",
    redis,
    concurrency: DELIVERIES_AT_ONCE,
    log,
    handle: (job, { failures }) => handleSlackJob({ ...bot, failures }, job),
  });

  return {
    people: directory,
    isConnected: receiver.isConnected,
    fetch: receiver.fetch,
    async close() {
      await receiver.stop();
      await consumer.close();
    },
  };
}

async function handleSlackJob(bot: BotContext, { name, subject }: QueueJob<"slack">): Promise<void> {
  const handler = {
    redraw_run: deliverRun,
    redraw_approval: deliverApproval,
    handle_request: handleStoredRequest,
    announce_factor: deliverFactorNotice,
  }[name];
  try {
    if (subject.startsWith("std_")) await confirmApprovers(bot.store, bot.directory, subject);
    else await handler(bot, subject);
  } catch (error) {
    if (error instanceof WebAPIRateLimitedError)
      throw new RetryLater(Math.ceil(error.retryAfter * 1000), "Slack's rate limit");
    if (getTokenRefusal(error)) throw new RetryLater(5000, "Slack refuses the bot's token");
    if (error instanceof ConfigError) throw new RetryLater(2000, "the policy is broken");
    throw error;
  }
}
