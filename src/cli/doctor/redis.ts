import type { Redis } from "ioredis";
import { errorMessage } from "../../shared/base/errors.ts";
import { checkWritable } from "../../shared/store/redis/commit.ts";
import { type DoctorFinding, failure, ok, warning } from "./finding.ts";

const NEARLY_FULL = 0.9;
const OLDEST_VERSION = { major: 6, minor: 2 };

type InfoReader = (name: string) => string | undefined;

/** The server's own settings and state. It writes nothing. `place` ends the sentence that says where it answers. */
export async function checkServer(redis: Redis, place: string): Promise<DoctorFinding[]> {
  const info = await redis.info();
  const field: InfoReader = (name) => new RegExp(`^${name}:(.*)$`, "m").exec(info)?.[1]?.trim();
  const obstacles = [
    ...(field("cluster_enabled") === "1"
      ? [failure("This is a Redis Cluster, which is not supported. Use one primary, with Sentinel for failover.")]
      : []),
    ...(field("role") === "slave"
      ? [failure("This is a replica, which takes no writes. Point REDIS_URL at the primary.")]
      : []),
    ...checkMemory(
      Number(field("used_memory")) - Number(field("mem_not_counted_for_evict") ?? 0),
      Number(field("maxmemory")),
    ),
  ];
  return [
    checkVersion(field, place),
    checkEviction(field("maxmemory_policy")),
    ...obstacles,
    ...(obstacles.some(({ level }) => level === "failure") ? [] : await checkCommits(redis)),
    await checkPersistence(redis, field("aof_enabled")),
  ];
}

/** Valkey also gives the version of Redis that it began as. */
function checkVersion(field: InfoReader, place: string): DoctorFinding {
  const [valkey, text] = [field("valkey_version"), field("redis_version")];
  const oldest = `${OLDEST_VERSION.major}.${OLDEST_VERSION.minor}`;
  if (!text) return warning(`It answers ${place}, and will not say its version. Check that it is ${oldest} or later.`);
  const [major = 0, minor = 0] = text.split(".").map(Number);
  if (major > OLDEST_VERSION.major || (major === OLDEST_VERSION.major && minor >= OLDEST_VERSION.minor))
    return ok(`${valkey ? `Valkey ${valkey}` : `Redis ${text}`} answers ${place}.`);
  return failure(`Redis ${text} is too old. Upgrade to ${oldest} or later.`);
}

function checkEviction(policy: string | undefined): DoctorFinding {
  if (policy === "noeviction") return ok("It evicts nothing.");
  if (!policy)
    return warning("It will not say what it evicts. Check with its provider that maxmemory-policy is noeviction.");
  return failure(`With maxmemory-policy ${policy}, it may drop runs and claims. Set it to noeviction.`);
}

function checkCommits(redis: Redis): Promise<DoctorFinding[]> {
  return checkWritable(redis).then(
    () => [],
    (error: unknown) => [
      failure(`It refused a trial commit. Check its log, and what this user may do. ${errorMessage(error)}`),
    ],
  );
}

/** `limit` is 0 where Redis has none. */
function checkMemory(used: number, limit: number): DoctorFinding[] {
  const remedy = 'Raise maxmemory, or run "holdpoint audit archive".';
  if (!limit) return [];
  if (used >= limit) return [failure(`It is full, so tasks and votes are refused. ${remedy}`)];
  const share = `It uses ${Math.floor((100 * used) / limit)}% of its maxmemory.`;
  return [used > NEARLY_FULL * limit ? warning(`${share} ${remedy}`) : ok(share)];
}

async function checkPersistence(redis: Redis, appendOnly: string | undefined): Promise<DoctorFinding> {
  if (appendOnly === "0")
    return failure(
      "It keeps no append-only file, so a restart forgets tasks, votes and claims. Set appendonly yes and appendfsync always.",
    );
  const [, fsync] = (await redis.config("GET", "appendfsync").catch(() => [])) as string[];
  if (appendOnly && fsync === "always") return ok("Every write is on the disk before it is acknowledged.");
  if (!appendOnly || !fsync)
    return warning(
      "It will not say how often it writes to the disk. Check with its provider that appendfsync is always.",
    );
  return warning(
    `With appendfsync ${fsync}, a power cut can forget a claim, and a call can then run twice. Set it to always.`,
  );
}
