import { watchPolicy } from "../../shared/approvals/policy-watch.ts";
import { startTimers } from "../../shared/approvals/timers.ts";
import type { Service } from "../../shared/queue/consumer.ts";
import { announceWorker } from "../../shared/queue/presence.ts";
import { keys } from "../../shared/store/keys.ts";
import { healthRoutes, type Readiness } from "../../web/health.ts";
import { type Listener, listen } from "../../web/listen.ts";
import { loadConfig } from "../settings/config.ts";
import type { Surroundings } from "../settings/settings.ts";
import { Closers } from "./closers.ts";
import { type Core, openCore } from "./core.ts";
import type { LogTarget } from "./logging.ts";

export interface ServiceOptions {
  bot: boolean;
  worker: boolean;
  /** For a worker alone, which otherwise listens on nothing. */
  healthPort?: number;
  log: LogTarget;
}

export type RunningService = Service & { core: Core; url: string | undefined };

/** Starts the bot, a worker, or both. Each half's libraries are loaded only by a process that has that half. */
export function startService(surroundings: Surroundings, options: ServiceOptions): Promise<RunningService> {
  return Closers.opening(async (closers) => {
    const { bot, worker } = options;
    const config = loadConfig(surroundings, { bot, worker, service: true });
    const port = bot ? config.settings.port : options.healthPort;
    const listener = port === undefined ? undefined : closers.add(await listen(config.settings.host, port));
    const core = await openCore(config, { log: options.log, memory: "shared" }, closers);
    const { store, patient, log } = core;
    for (const warning of core.policy.current().warnings) log.warn(warning);

    core.outbox.startSweeping();
    closers.add(await startTimers(store, patient, log));
    if (worker) {
      await (await import("./worker.ts")).openWorker(core, closers);
      closers.add(await announceWorker(store.redis));
    }
    const readiness: Readiness = { redis: async () => (await store.redis.ping()) === "PONG" };
    if (bot && listener) await openBot(core, listener, readiness, closers);
    else listener?.serve(healthRoutes(readiness));
    // Again, so that it is the first thing to close: nothing new comes in while the rest drains.
    if (listener) closers.add(listener);
    log.info({ bot, worker, url: listener?.url }, "Holdpoint is ready.");
    return { core, url: listener?.url };
  });
}

async function openBot(core: Core, listener: Listener, readiness: Readiness, closers: Closers): Promise<void> {
  const { settings, store, policy, patient, log } = core;
  closers.add(watchPolicy(store, policy, log));
  const { createApp } = await import("../../web/app.ts");
  if (!settings.slack) {
    await store.redis.del(keys.slack);
    return listener.serve(createApp({ readiness, slack: undefined }));
  }
  const { startBot } = await import("../../bot/bot.ts");
  const bot = closers.add(await startBot(settings.slack, { store, policy, redis: patient, log }));
  listener.serve(createApp({ readiness: { ...readiness, slack: bot.isConnected }, slack: bot.fetch }));
}
