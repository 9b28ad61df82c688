import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { startTimers } from "../../shared/operations/timers/timers.ts";
import type { Service } from "../../shared/store/queue/consumer.ts";
import { announceProcess, type ProcessIdentity } from "../../shared/store/queue/processes.ts";
import { answerQuestions } from "../../shared/store/queue/questions.ts";
import { startWorkerHeartbeat } from "../../shared/store/queue/worker-heartbeat.ts";
import { checkWritable } from "../../shared/store/redis/commit.ts";
import { createHealthRouter, type ReadinessChecks } from "../../web/health.ts";
import { startHttpServer } from "../../web/server.ts";
import { REPORT_TOPIC, type SelfReport } from "../doctor/finding.ts";
import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";
import { listUnusedFiles } from "../settings/unused-files.ts";
import { CleanupStack } from "./cleanup-stack.ts";
import { type CoreServices, openCoreServices } from "./core-services.ts";
import type { LogTarget } from "./logging.ts";

export interface ServiceOptions {
  bot: boolean;
  worker: boolean;
  /** For a worker alone, which otherwise listens on nothing. */
  healthPort?: number;
  log: LogTarget;
}

export type RunningService = Service & { core: CoreServices; url: string | undefined };

/** Starts the bot, a worker, or both. A process loads only the libraries of the roles that it has. */
export function startService(context: CommandContext, options: ServiceOptions): Promise<RunningService> {
  return CleanupStack.open(async (cleanup) => {
    const { bot, worker } = options;
    const config = loadConfig(context, { bot, worker, service: true });
    const port = bot ? config.settings.port : options.healthPort;
    const server = port === undefined ? undefined : cleanup.add(await startHttpServer(config.settings.host, port));
    // Loading takes most of the start, so it goes on while Redis is opened. A failure is met where it is awaited.
    const [loadingWorker, loadingBot] = [worker && import("./worker.ts"), bot && import("./bot.ts")];
    void Promise.allSettled([loadingWorker, loadingBot]);
    const core = await openCoreServices(config, { log: options.log, memory: "shared" }, cleanup);
    const { store, patient, log } = core;
    const warnings = [...listUnusedFiles(config.settings, { worker }), ...core.policy.current().warnings];
    for (const warning of warnings) log.warn(warning);

    const self = identifyProcess(options);
    cleanup.add(await announceProcess(store.redis, core.watcher, self));

    const { webhook, publicUrl } = config.settings;
    if (webhook) {
      const { startWebhookSender } = await import("../../shared/operations/webhooks/sender.ts");
      cleanup.add(await startWebhookSender(store, webhook, publicUrl, log));
    }
    core.outbox.startSweeping();
    cleanup.add(await startTimers(store, patient, log));
    if (loadingWorker) {
      await (await loadingWorker).openWorker(core, cleanup, { self });
      cleanup.add(await startWorkerHeartbeat(store.redis));
    }
    const readiness: ReadinessChecks = { redis: () => checkWritable(store.redis).then(() => true) };
    const slack = loadingBot && server ? await (await loadingBot).openBot(core, server, readiness, cleanup) : undefined;
    if (!bot) server?.serve(createHealthRouter(readiness));
    const report = async (): Promise<SelfReport> => (await import("./self-check.ts")).checkSelf(core, self, slack);
    cleanup.add(await answerQuestions({ ...core, self }, REPORT_TOPIC, report));
    log.info({ bot, worker, url: server?.url }, "Holdpoint is ready.");
    return { core, url: server?.url };
  });
}

function identifyProcess({ bot, worker }: ServiceOptions): ProcessIdentity {
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  return { id: randomUUID(), host: hostname(), pid: process.pid, version, bot, worker };
}
