import type { Redis } from "ioredis";
import { HoldpointError } from "../../base/errors.ts";
import { commit } from "./commit.ts";
import { keys } from "./keys.ts";
import { defineScript } from "./script.ts";
import type { Sealer } from "./sealer.ts";

const PLACE = "The data in Redis";
/** The name and the value of a marker that no secret opens, so that no version starts on half of a backup. */
export const UNFINISHED_RESTORE = "restoring";

// Of two processes that start at once with different secrets, the first one's counts.
// The DEL of a key that does not exist is what gets the script past a full Redis.
const STAMP_IF_EMPTY = defineScript(
  `if redis.call("EXISTS", KEYS[1]) == 0 then redis.call("DEL", KEYS[1]) redis.call("HSET", KEYS[1], ARGV[1], ARGV[2]) end`,
);

/** Throws unless the sealer knows every secret and data format that this Redis has been written with. */
export async function checkFormatMarkers(redis: Redis, sealer: Sealer): Promise<void> {
  for (const sealed of await redis.hvalsBuffer(keys.stamp)) checkMarker(sealer, sealed);
}

export function checkMarker(sealer: Sealer, sealed: Buffer): void {
  if (sealed.toString() === UNFINISHED_RESTORE) {
    throw new HoldpointError(
      'A restore into this Redis has not finished. Wait for it, or if it was stopped, run "holdpoint restore" again.',
    );
  }
  sealer.open(PLACE, sealed);
}

/** The markers of the previous secrets that may still be needed to open something. */
export async function listPreviousMarkers(redis: Redis, sealer: Sealer): Promise<string[]> {
  const markers = Object.entries(await redis.hgetallBuffer(keys.stamp));
  return markers.flatMap(([id, sealed]) => (sealer.isUnderPreviousSecret(sealed) ? id : []));
}

/** As `checkFormatMarkers`, for a process that goes on to write: its own secret and format are added. */
export async function writeFormatMarker(redis: Redis, sealer: Sealer): Promise<void> {
  const own = sealer.seal(PLACE, "holdpoint");
  await STAMP_IF_EMPTY(redis, [keys.stamp], [sealer.id, own]);
  await checkFormatMarkers(redis, sealer);
  await commit(redis, [], [["HSETNX", keys.stamp, sealer.id, own]], { evenWhenFull: true });
}
