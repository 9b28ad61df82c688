import { join } from "node:path";
import { HoldpointError } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import { type RedisAddress, withoutPasswords } from "../../shared/store/redis/address.ts";
import { connectRedis } from "../../shared/store/redis/connection.ts";
import { Sealer } from "../../shared/store/redis/sealer.ts";
import { type DoctorFinding, warning } from "../doctor/finding.ts";
import { type Survey, surveyProcesses } from "../doctor/processes.ts";
import { checkServer } from "../doctor/redis.ts";
import { checkStored } from "../doctor/stored.ts";
import { ensureDataDir, findSecret } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";
import type { CleanupStack } from "./cleanup-stack.ts";
import { KEPT_IN_MEMORY, probeMemoryRedis } from "./memory-redis.ts";
import { openPrivateRedis } from "./private-redis.ts";
import { describeStrandedData } from "./redis-program.ts";

export interface RedisInspection {
  findings: DoctorFinding[];
  /** Asks the bots and workers, which takes longer. Undefined if Redis could not be opened. */
  survey?(): Promise<Survey>;
}

const NOBODY: Survey = { answered: [], silent: [], wereAsked: true, connected: [], hasWorkerHeartbeat: false };

/** Opens the Redis that a command would, but generates no secret, and ties no Redis to one. */
export async function inspectRedis(settings: Settings, log: Logger, cleanup: CleanupStack): Promise<RedisInspection> {
  const secret = findSecret(settings);
  const found = await findRedis(settings, secret, log, cleanup);
  if (!found) return { findings: [warning(`There is no Redis. ${KEPT_IN_MEMORY}`)], survey: async () => NOBODY };
  const redis = await connectRedis(found.address, "fail_fast", log);
  cleanup.defer(() => redis.disconnect());
  const server = found.place ? await checkServer(redis, found.place) : [warning(KEPT_IN_MEMORY)];
  const sealer = secret ? new Sealer(secret, settings.previousSecrets) : undefined;
  const { findings, opens } = await checkStored(redis, sealer, settings);
  return { findings: [...server, ...findings], survey: () => surveyProcesses(redis, opens ? sealer : undefined) };
}

/** The one in memory has no `place`. */
async function findRedis(
  { redisUrl, dataDir }: Settings,
  secret: string | undefined,
  log: Logger,
  cleanup: CleanupStack,
): Promise<{ address: RedisAddress; place?: string } | undefined> {
  if (redisUrl) return { address: redisUrl, place: `at ${withoutPasswords(redisUrl)}` };
  const inMemory = await probeMemoryRedis(secret ?? "", dataDir);
  if (inMemory?.address) return { address: inMemory.address };
  if (inMemory) {
    throw new HoldpointError(
      `A running Holdpoint keeps its data in memory, under ${secret ? "another secret" : "a secret that is missing here"}. Set HOLDPOINT_SECRET to the one that it was started with.`,
    );
  }
  ensureDataDir(dataDir);
  const own = await openPrivateRedis(dataDir, log);
  if (own) return { address: cleanup.add(own).address, place: `as the private Redis, in ${join(dataDir, "redis")}` };
  const stranded = describeStrandedData(dataDir);
  if (stranded) throw new HoldpointError(stranded);
  return undefined;
}
