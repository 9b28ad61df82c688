import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Redis } from "ioredis";
import { HoldpointError } from "../../shared/base/errors.ts";
import { connectRedis } from "../../shared/store/redis/connection.ts";
import { checkFormatMarkers } from "../../shared/store/redis/format-marker.ts";
import { SealError, Sealer } from "../../shared/store/redis/sealer.ts";
import { describeMissingSecret, findSecret, newSecret } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";
import { CleanupStack } from "./cleanup-stack.ts";
import { openLog } from "./logging.ts";
import { openPrivateRedis } from "./private-redis.ts";

/** Reads from the installation's Redis. It starts none where there has been none, and then gives undefined. */
export async function readExistingRedis<T>(
  settings: Settings,
  read: (redis: Redis) => Promise<T>,
): Promise<T | undefined> {
  const { redisUrl, dataDir } = settings;
  if (!redisUrl && !existsSync(join(dataDir, "redis"))) return undefined;
  const log = await openLog({ ...settings, logLevel: "silent" }, newSecret(), { stream: process.stderr });
  const cleanup = new CleanupStack();
  try {
    const own = redisUrl ? undefined : await openPrivateRedis(dataDir, log);
    const address = own ? cleanup.add(own).address : redisUrl;
    if (!address) return undefined;
    const redis = await connectRedis(address, "fail_fast", log);
    cleanup.defer(() => redis.disconnect());
    return await read(redis);
  } finally {
    await cleanup.close();
  }
}

/**
 * Comes before a secret is generated, and throws if Redis holds data that the new one would not open. `needsRedis` is
 * false for a command that works while Redis is down.
 */
export async function refuseIfSecretIsLost(settings: Settings, { needsRedis = true } = {}): Promise<void> {
  if (findSecret(settings)) return;
  const sealer = new Sealer(newSecret(), settings.previousSecrets);
  try {
    await readExistingRedis(settings, (redis) => checkFormatMarkers(redis, sealer));
  } catch (error) {
    // Another process of this folder may have generated it meanwhile.
    if (findSecret(settings)) return;
    if (error instanceof SealError) throw new HoldpointError(describeMissingSecret(settings));
    if (needsRedis) throw error;
  }
}
