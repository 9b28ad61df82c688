import { App } from "@slack/bolt";
import { WebAPIRateLimitedError, WebClient } from "@slack/web-api";
import type { Redis } from "ioredis";
import { ConfigError } from "../shared/base/errors.ts";
import type { Logger } from "../shared/base/log.ts";
import type { PolicySource } from "../shared/operations/policy/policy-source.ts";
import type { PeopleDirectory } from "../shared/rules/people/directory.ts";
import { type Service, startConsumer } from "../shared/store/queue/consumer.ts";
import type { QueueJob } from "../shared/store/queue/jobs.ts";
import { commit } from "../shared/store/redis/commit.ts";
import { keys } from "../shared/store/redis/keys.ts";
import { RetryLater } from "../shared/store/redis/retry-later.ts";
import type { Store } from "../shared/store/store.ts";
import { redrawApproval } from "./delivery/deliver-approval.ts";
import { announceFactor } from "./delivery/deliver-factor-notice.ts";
import { redrawRun } from "./delivery/deliver-run.ts";
import { listen } from "./listeners/register.ts";
import { httpReceiver } from "./receivers/http.ts";
import type { SlackReceiver } from "./receivers/receiver.ts";
import { socketReceiver } from "./receivers/socket-mode.ts";
import { attendToStored } from "./requests/handle-request.ts";
import { signIn } from "./slack/authenticate.ts";
import type { Bot } from "./slack/bot-context.ts";
import { clientOptions, slackLogger } from "./slack/client.ts";
import { createDirectory } from "./slack/directory.ts";
import { Pace } from "./slack/rate-limiter.ts";

const DELIVERIES_AT_ONCE = 16;

export interface SlackSettings {
  botToken: string;
  transport: { type: "socket"; appToken: string } | { type: "http"; signingSecret: string };
  apiUrl: string;
  command: string;
  approvalChannel: string | undefined;
  allowedSharedChannels: string[];
}

export interface BotParts {
  store: Store;
  policy: PolicySource;
  /** A patient connection. */
  redis: Redis;
  baseUrl: string;
  log: Logger;
}

export type RunningBot = Service & Pick<SlackReceiver, "isConnected" | "fetch"> & { people: PeopleDirectory };

export async function startBot(settings: SlackSettings, parts: BotParts): Promise<RunningBot> {
  const { store, policy, redis, baseUrl, log } = parts;
  const { botToken, transport, apiUrl, command, approvalChannel, allowedSharedChannels } = settings;
  const slack = new WebClient(botToken, clientOptions(apiUrl, log));
  const self = await signIn(slack, log);
  const directory = createDirectory(slack, self);
  const pace = new Pace(store.redis);
  const bot: Bot = {
    store,
    policy,
    slack,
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
      ? socketReceiver(transport.appToken, apiUrl, log)
      : httpReceiver(transport.signingSecret, log);
  const app = new App({
    receiver,
    authorize: async () => ({ botToken, botUserId: self.userId, botId: self.botId }),
    clientOptions: clientOptions(apiUrl, log),
    logger: slackLogger(log),
    convoStore: false,
  });
  listen(app, bot);
  await receiver.start();
  await commit(store.redis, [], [["SET", keys.slack, "1"]], { evenWhenFull: true });
  const consumer = await startConsumer({
    queue: "slack",
    redis,
    concurrency: DELIVERIES_AT_ONCE,
    log,
    handle: (job, { failures }) => handle({ ...bot, failures }, job),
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

async function handle(bot: Bot, { name, subject }: QueueJob<"slack">): Promise<void> {
  const handler = {
    redraw_run: redrawRun,
    redraw_approval: redrawApproval,
    handle_request: attendToStored,
    announce_factor: announceFactor,
  }[name];
  try {
    await handler(bot, subject);
  } catch (error) {
    if (error instanceof WebAPIRateLimitedError)
      throw new RetryLater(Math.ceil(error.retryAfter * 1000), "Slack's rate limit");
    if (error instanceof ConfigError) throw new RetryLater(2000, "the policy is broken");
    throw error;
  }
}
