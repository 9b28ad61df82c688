import type { Redis } from "ioredis";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { loadRetiredKeys } from "../../shared/operations/secrets/retired-keys.ts";
import { metricIncrements } from "../../shared/rules/audit/metrics.ts";
import { Outbox } from "../../shared/store/queue/outbox.ts";
import type { RedisAddress } from "../../shared/store/redis/address.ts";
import { connectRedis } from "../../shared/store/redis/connection.ts";
import { writeFormatMarker } from "../../shared/store/redis/format-marker.ts";
import { SealError, Sealer } from "../../shared/store/redis/sealer.ts";
import { Watcher } from "../../shared/store/redis/watcher.ts";
import { Store } from "../../shared/store/store.ts";
import { type Config, loadConfig } from "../settings/config.ts";
import { ensureDataDir, loadSecret } from "../settings/data-dir.ts";
import type { CommandContext } from "../settings/settings.ts";
import { CleanupStack } from "./cleanup-stack.ts";
import { refuseIfSecretIsLost } from "./existing-redis.ts";
import { type LogTarget, openLog } from "./logging.ts";
import { findMemoryRedis, KEPT_IN_MEMORY, startMemoryRedis } from "./memory-redis.ts";
import { openPrivateRedis } from "./private-redis.ts";
import { createReceiptSigner } from "./receipt-signer.ts";
import { describeStrandedData } from "./redis-program.ts";

/** The configuration, store, queue and log that every command which uses Redis needs. */
export interface CoreServices extends Config {
  store: Store;
  outbox: Outbox;
  /** A connection whose commands wait for Redis, for consumers. */
  patient: Redis;
  watcher: Watcher;
  log: Logger;
}

export interface CoreServicesOptions {
  log: LogTarget;
  /**
   * What to do if there is no Redis: start one in memory that other commands can share, start one for this process
   * only, or fail.
   */
  memory: "shared" | "own" | "refuse";
  /** For a command that must not tie an empty Redis to its secret: the format markers are neither checked nor written. */
  skipsMarkers?: boolean;
}

export async function openCoreServices(
  config: Config,
  options: CoreServicesOptions,
  cleanup: CleanupStack,
): Promise<CoreServices> {
  const { settings } = config;
  await refuseIfSecretIsLost(settings);
  const secret = loadSecret(settings);
  const log = await openLog(settings, secret, options.log);
  const address = settings.redisUrl ?? (await openLocalRedis(settings.dataDir, secret, options.memory, log, cleanup));
  const open = async (mode: "fail_fast" | "patient"): Promise<Redis> => {
    const redis = await connectRedis(address, mode, log);
    cleanup.defer(() => redis.disconnect());
    return redis;
  };

  const redis = await open("fail_fast");
  const outbox = cleanup.add(new Outbox(redis, log));
  const { previousSecrets, retentionMs, maxRunsPerPerson } = settings;
  const store = new Store(
    {
      redis,
      sealer: new Sealer(secret, previousSecrets),
      countMetrics: metricIncrements,
      signer: createReceiptSigner(settings),
      retentionMs,
      maxRunsPerPerson,
    },
    outbox,
  );
  if (!options.skipsMarkers) await writeFormatMarker(redis, store.sealer);
  const retired = await loadRetiredKeys(store).catch((err: unknown) => {
    if (!(err instanceof SealError)) throw err;
    log.error({ err }, "The receipts of retired secrets will not verify.");
    return [];
  });
  store.signer.addRetiredKeys(retired);
  return { ...config, store, outbox, patient: await open("patient"), watcher: new Watcher(await open("patient")), log };
}

/** For a command that reads or changes what is stored, and then ends. */
export async function withCoreServices<T>(
  context: CommandContext,
  work: (core: CoreServices) => Promise<T>,
  options: Pick<CoreServicesOptions, "skipsMarkers"> = {},
): Promise<T> {
  const cleanup = new CleanupStack();
  try {
    const log = { stream: process.stderr, quiet: true };
    return await work(await openCoreServices(loadConfig(context), { ...options, log, memory: "refuse" }, cleanup));
  } finally {
    await cleanup.close();
  }
}

async function openLocalRedis(
  dataDir: string,
  secret: string,
  memory: CoreServicesOptions["memory"],
  log: Logger,
  cleanup: CleanupStack,
): Promise<RedisAddress> {
  ensureDataDir(dataDir);
  const running = await findMemoryRedis(secret, dataDir);
  if (running) return running;
  const durable = await openPrivateRedis(dataDir, log);
  if (durable) return cleanup.add(durable).address;
  const stranded = describeStrandedData(dataDir);
  if (memory === "refuse") {
    throw new HoldpointError(
      stranded ??
        'There is no Redis to use. Keep "holdpoint start" running, install redis-server or valkey-server, or set REDIS_URL.',
    );
  }
  if (stranded) log.warn(stranded);
  log.warn(KEPT_IN_MEMORY);
  return cleanup.add(await startMemoryRedis(secret, memory === "shared" ? dataDir : undefined)).address;
}
