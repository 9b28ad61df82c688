import { spawnSync } from "node:child_process";
import type { Redis } from "ioredis";
import { errorMessage } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { loadPause } from "../../shared/operations/pause/load-pause.ts";
import { findOlderProcesses } from "../../shared/operations/pause/pause.ts";
import { countPausedCalls } from "../../shared/operations/pause/resume.ts";
import { hasWorkers } from "../../shared/store/queue/worker-heartbeat.ts";
import { readRecord } from "../../shared/store/read-record.ts";
import { withoutPasswords } from "../../shared/store/redis/address.ts";
import { connectRedis } from "../../shared/store/redis/connection.ts";
import { checkFormatMarkers, listPreviousMarkers } from "../../shared/store/redis/format-marker.ts";
import { Sealer } from "../../shared/store/redis/sealer.ts";
import { countCalls, describeOlderProcesses, describePause } from "../../shared/views/pause.ts";
import { loadSecret } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";
import { type DoctorFinding, failure, ok, warning } from "./finding.ts";

const NEARLY_FULL = 0.9;
const OLDEST_VERSION = { major: 6, minor: 2 };

/** Only reads from Redis. */
export async function checkRedis(settings: Settings, log: Logger): Promise<DoctorFinding[]> {
  const { redisUrl, dataDir } = settings;
  if (!redisUrl) {
    if (spawnSync("redis-server", ["--version"]).status === 0)
      return [ok(`A private redis-server keeps its data in ${dataDir}.`)];
    return [warning("There is no Redis, so everything is lost at exit. Install redis-server, or set REDIS_URL.")];
  }
  const redis = await connectRedis(redisUrl, "fail_fast", log);
  try {
    const info = await redis.info();
    const field = (name: string): string | undefined => new RegExp(`^${name}:(.*)$`, "m").exec(info)?.[1]?.trim();
    return [
      checkVersion(field("redis_version") ?? "0", withoutPasswords(redisUrl)),
      ...(field("cluster_enabled") === "1"
        ? [failure("This is a Redis Cluster, which is not supported. Use one primary, with Sentinel for failover.")]
        : []),
      ...(field("role") === "slave"
        ? [failure("This is a replica, which takes no writes. Point REDIS_URL at the primary.")]
        : []),
      checkEviction(field("maxmemory_policy")),
      ...checkMemory(
        Number(field("used_memory")) - Number(field("mem_not_counted_for_evict") ?? 0),
        Number(field("maxmemory")),
      ),
      await checkPersistence(redis, field("aof_enabled") === "1"),
      await checkSecrets(redis, new Sealer(loadSecret(settings), settings.previousSecrets)).catch((error: unknown) =>
        failure(errorMessage(error)),
      ),
      ...(await checkPause(redis, new Sealer(loadSecret(settings), settings.previousSecrets))),
      (await hasWorkers(redis))
        ? ok("A worker is running.")
        : warning('No worker is running, so tasks will wait. Start "holdpoint worker" or "holdpoint start".'),
    ];
  } finally {
    redis.disconnect();
  }
}

async function checkPause(redis: Redis, sealer: Sealer): Promise<DoctorFinding[]> {
  const pause = await loadPause({ get: (table, id) => readRecord(redis, sealer, table, id) });
  const older = describeOlderProcesses(await findOlderProcesses(redis));
  const waiting = `${countCalls(await countPausedCalls({ redis }))} will go on after "holdpoint resume".`;
  return [
    ...(pause ? [warning(`${describePause(pause)} ${waiting}`)] : []),
    ...(pause && older ? [failure(older)] : []),
  ];
}

async function checkSecrets(redis: Redis, sealer: Sealer): Promise<DoctorFinding> {
  await checkFormatMarkers(redis, sealer);
  if ((await listPreviousMarkers(redis, sealer)).length === 0) return ok("The secret opens what is stored.");
  return warning('Some of what is stored needs HOLDPOINT_PREVIOUS_SECRETS. Run "holdpoint reseal" to drop them.');
}

function checkVersion(text: string, where: string): DoctorFinding {
  const [major = 0, minor = 0] = text.split(".").map(Number);
  if (major > OLDEST_VERSION.major || (major === OLDEST_VERSION.major && minor >= OLDEST_VERSION.minor))
    return ok(`Version ${text} answers at ${where}.`);
  return failure(`Version ${text} is too old. Upgrade to ${OLDEST_VERSION.major}.${OLDEST_VERSION.minor} or later.`);
}

function checkEviction(policy: string | undefined): DoctorFinding {
  if (policy === "noeviction") return ok("It evicts nothing.");
  return failure(`With maxmemory-policy ${policy}, it may drop runs and claims. Set it to noeviction.`);
}

/** `limit` is 0 where Redis has none. */
function checkMemory(used: number, limit: number): DoctorFinding[] {
  const remedy = 'Raise maxmemory, or run "holdpoint audit archive".';
  if (!limit) return [];
  if (used >= limit) return [failure(`It is full, so tasks and votes are refused. ${remedy}`)];
  const share = `It uses ${Math.floor((100 * used) / limit)}% of its maxmemory.`;
  return [used > NEARLY_FULL * limit ? warning(`${share} ${remedy}`) : ok(share)];
}

async function checkPersistence(redis: Redis, appendOnly: boolean): Promise<DoctorFinding> {
  if (!appendOnly)
    return failure(
      "It keeps no append-only file, so a restart forgets tasks, votes and claims. Set appendonly yes and appendfsync always.",
    );
  const [, fsync] = (await redis.config("GET", "appendfsync").catch(() => [])) as string[];
  if (fsync === "always") return ok("Every write is on the disk before it is acknowledged.");
  if (!fsync)
    return warning(
      "It will not say how often it writes to the disk. Check with its provider that appendfsync is always.",
    );
  return warning(
    `With appendfsync ${fsync}, a power cut can forget a claim, and a call can then run twice. Set it to always.`,
  );
}
