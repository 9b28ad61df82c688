import { setMaxListeners } from "node:events";
import type { RunningBot } from "../../bot/start-bot.ts";
import { scrapeMetrics } from "../../shared/operations/metrics/scrape-metrics.ts";
import { watchPolicy } from "../../shared/operations/policy/watch-policy.ts";
import { nameOnlyDirectory } from "../../shared/rules/people/directory.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { createWebApp } from "../../web/app.ts";
import type { ReadinessChecks } from "../../web/health.ts";
import type { WebContext } from "../../web/http/context.ts";
import type { HttpServer } from "../../web/server.ts";
import { saveBaseUrl } from "./base-url.ts";
import type { CleanupStack } from "./cleanup-stack.ts";
import type { CoreServices } from "./core-services.ts";

/** Slack, if it is on, and everything that is served over HTTP. Gives Slack's side. */
export async function openBot(
  core: CoreServices,
  server: HttpServer,
  readiness: ReadinessChecks,
  cleanup: CleanupStack,
): Promise<RunningBot | undefined> {
  const { settings, store, policy, watcher, log } = core;
  cleanup.add(watchPolicy(store, policy, log));
  const baseUrl = settings.publicUrl ?? server.url;
  await saveBaseUrl(store, baseUrl);
  const slack = await openSlack(core, baseUrl, cleanup);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const web: WebContext = {
    ...{ store, policy, watcher, log },
    people: slack?.people ?? nameOnlyDirectory,
    baseUrl,
    slackCommand: slack && settings.slackCommand,
    apiRateLimit: settings.apiRateLimit,
    stopping: stopping.signal,
  };
  server.serve(
    createWebApp(web, {
      readiness: { ...readiness, ...(slack && { slack: slack.isConnected }) },
      metrics: () => scrapeMetrics(store, core.outbox),
      slack: slack ? slack.fetch : await answerUrlCheck(core),
    }),
  );
  // The port is the first thing to close, so that nothing new comes in while the rest drains.
  cleanup.defer(() => {
    stopping.abort();
    return server.close();
  });
  return slack;
}

/** For an app that is not installed yet, and so has a signing secret but no bot token. */
async function answerUrlCheck({ settings, log }: CoreServices): Promise<RunningBot["fetch"]> {
  const signingSecret = settings.env.SLACK_SIGNING_SECRET?.trim();
  if (!signingSecret) return undefined;
  log.warn(
    "SLACK_SIGNING_SECRET is set, and SLACK_BOT_TOKEN is not, so Slack can only verify this address. Install the app, set its token, and restart.",
  );
  const { createHttpReceiver } = await import("../../bot/receivers/http.ts");
  return createHttpReceiver(signingSecret, log).fetch;
}

async function openSlack(
  { settings, store, policy, patient, log }: CoreServices,
  baseUrl: string,
  cleanup: CleanupStack,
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
  return cleanup.add(await startBot(settings.slack, { store, policy, redis: patient, baseUrl, log }));
}
