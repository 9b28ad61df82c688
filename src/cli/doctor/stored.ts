import type { Redis } from "ioredis";
import { errorMessage } from "../../shared/base/errors.ts";
import { loadPause } from "../../shared/operations/pause/load-pause.ts";
import { findOlderProcesses } from "../../shared/operations/pause/pause.ts";
import { countPausedCalls } from "../../shared/operations/pause/resume.ts";
import { isStoreEmpty } from "../../shared/operations/restores/store-contents.ts";
import { readRecord } from "../../shared/store/read-record.ts";
import { checkFormatMarkers, listPreviousMarkers, UNFINISHED_RESTORE } from "../../shared/store/redis/format-marker.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import type { Sealer } from "../../shared/store/redis/sealer.ts";
import { countCalls, describeOlderProcesses, describePause } from "../../shared/views/pause.ts";
import { describeMissingSecret } from "../settings/data-dir.ts";
import type { Settings } from "../settings/settings.ts";
import { type DoctorFinding, failure, note, ok, warning } from "./finding.ts";

interface StoredFindings {
  findings: DoctorFinding[];
  /** Whether the secret here is that of this Redis. */
  opens: boolean;
}

/** Only reads. Without a `sealer` there is no secret here. */
export async function checkStored(
  redis: Redis,
  sealer: Sealer | undefined,
  settings: Pick<Settings, "dataDir" | "redisUrl">,
): Promise<StoredFindings> {
  const markers = await redis.hkeys(keys.stamp);
  const shut = (finding: DoctorFinding): StoredFindings => ({ findings: [finding], opens: false });
  if (markers.includes(UNFINISHED_RESTORE))
    return shut(
      failure(
        'A restore into this Redis has not finished. Wait for it, or if it was stopped, run "holdpoint restore" again.',
      ),
    );
  if (!sealer) {
    return shut(
      markers.length > 0
        ? failure(describeMissingSecret(settings))
        : note("Nothing is stored yet. The first start generates the secret."),
    );
  }
  const fault = await checkFormatMarkers(redis, sealer).catch(errorMessage);
  if (fault) return shut(failure(fault));
  return { findings: [await checkSecret(redis, sealer, markers), ...(await checkPause(redis, sealer))], opens: true };
}

async function checkSecret(redis: Redis, sealer: Sealer, markers: string[]): Promise<DoctorFinding> {
  if ((await listPreviousMarkers(redis, sealer)).length > 0)
    return warning('Some of what is stored needs HOLDPOINT_PREVIOUS_SECRETS. Run "holdpoint reseal" to drop them.');
  if (await isStoreEmpty({ redis }))
    return note("Nothing is stored yet. If something should be, check REDIS_URL and HOLDPOINT_DATA_DIR.");
  if (markers.length > 0) return ok("The secret opens what is stored.");
  return warning(`The secret was not checked, since ${keys.stamp} is gone. Find out who can write to Redis.`);
}

async function checkPause(redis: Redis, sealer: Sealer): Promise<DoctorFinding[]> {
  const pause = await loadPause({ get: (table, id) => readRecord(redis, sealer, table, id) });
  if (!pause) return [];
  const older = describeOlderProcesses(await findOlderProcesses(redis));
  const waiting = `${countCalls(await countPausedCalls({ redis }))} will go on after "holdpoint resume".`;
  return [warning(`${describePause(pause)} ${waiting}`), ...(older ? [failure(older)] : [])];
}
