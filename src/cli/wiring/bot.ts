import { setMaxListeners } from "node:events";
import type { RunningBot } from "../../bot/start-bot.ts";
import { scrapeMetrics } from "../../shared/operations/metrics/scrape-metrics.ts";
import { watchPolicy } from "../../shared/operations/policy/watch-policy.ts";
import { nameOnlyDirectory } from "../../shared/rules/people/directory.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { createApp } from "../../web/app.ts";
import type { Readiness } from "../../web/health.ts";
import type { Web } from "../../web/http/context.ts";
import type { Listener } from "../../web/server.ts";
import { publishAddress } from "./base-url.ts";
import type { Closers } from "./cleanup-stack.ts";
import type { Core } from "./core-services.ts";

/** Slack, if it is on, and everything that is served over HTTP. */
export async function openBot(core: Core, listener: Listener, readiness: Readiness, closers: Closers): Promise<void> {
  const { settings, store, policy, watcher, log } = core;
  closers.add(watchPolicy(store, policy, log));
  const baseUrl = settings.publicUrl ?? listener.url;
  await publishAddress(store, baseUrl);
  const slack = await openSlack(core, baseUrl, closers);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const web: Web = {
    ...{ store, policy, watcher, log },
    people: slack?.people ?? nameOnlyDirectory,
    baseUrl,
    slackCommand: slack && settings.slackCommand,
    apiRateLimit: settings.apiRateLimit,
    stopping: stopping.signal,
  };
  listener.serve(
    createApp(web, {
      readiness: { ...readiness, ...(slack && { slack: slack.isConnected }) },
      metrics: () => scrapeMetrics(store, core.outbox),
      slack: slack?.fetch,
    }),
  );
  // The port is the first thing to close, so that nothing new comes in while the rest drains.
  closers.defer(() => {
    stopping.abort();
    return listener.close();
  });
}

async function openSlack(
  { settings, store, policy, patient, log }: Core,
  baseUrl: string,
  closers: Closers,
): Promise<RunningBot | undefined> {
  if (!settings.slack) {
    if (await store.redis.exists(keys.slack)) {
      log.warn(
        'This installation uses Slack, and this bot has no SLACK_BOT_TOKEN, so cards wait for a bot that has one. To stop using Slack, run "holdpoint slack-off".',
      );
    }
    return undefined;
  }
  const { startBot } = await import("../../bot/start-bot.ts");
  return closers.add(await startBot(settings.slack, { store, policy, redis: patient, baseUrl, log }));
}
