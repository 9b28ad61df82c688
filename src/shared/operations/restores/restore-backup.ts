import type { FileHandle } from "node:fs/promises";
import { HoldpointError } from "../../base/errors.ts";
import type { Person } from "../../rules/people/person.ts";
import { type BackupSummary, decodeBackup } from "../../store/backup/backup-file.ts";
import { takeBackupLock } from "../../store/backup/backup-lock.ts";
import { clearKeys, replayCommands } from "../../store/backup/replay.ts";
import { listAnnouncedProcesses, listProcesses } from "../../store/queue/processes.ts";
import { hasWorkers } from "../../store/queue/worker-heartbeat.ts";
import { checkMarker, UNFINISHED_RESTORE, writeFormatMarker } from "../../store/redis/format-marker.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Sealer } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import { recordRestore } from "./mark-restored.ts";
import { isStoreEmpty } from "./store-contents.ts";

type Progress = (share: number) => void;

/** Reads the whole file, and throws unless it is as it was written and the secrets open all that it holds. */
export async function checkBackup(sealer: Sealer, file: FileHandle, onProgress: Progress): Promise<BackupSummary> {
  const summary = await decodeBackup(sealer, file, ({ share }) => onProgress(share));
  for (const marker of summary.markers) checkMarker(sealer, Buffer.from(marker, "base64"));
  return summary;
}

/**
 * Writes a backup that has been checked into an empty store. No bot or worker starts on that store until the last commit,
 * which also says that it was restored. So an approval from the backup cannot be used a second time.
 */
export async function restoreBackup(store: Store, file: FileHandle, by: Person, onProgress: Progress): Promise<void> {
  const { redis, sealer } = store;
  await requireUnused(store);
  const lock = await takeBackupLock(redis);
  try {
    const wasUnfinished = await redis.hexists(keys.stamp, UNFINISHED_RESTORE);
    if (!wasUnfinished && !(await isStoreEmpty(store))) {
      throw new HoldpointError(
        "Redis already holds Holdpoint's records, so nothing was restored. Restore into an empty one: set REDIS_URL to another server or database, or for the private Redis, rename the folder redis in the data folder.",
      );
    }
    await lock.commit([
      ["DEL", keys.stamp],
      ["HSET", keys.stamp, UNFINISHED_RESTORE, UNFINISHED_RESTORE],
    ]);
    // One may have started just before it was shut out.
    await requireUnused(store);
    await clearKeys(redis);
    const { takenAt } = await decodeBackup(sealer, file, async ({ share, readCommands }) => {
      await Promise.all([lock.commit([]), replayCommands(redis, readCommands())]);
      onProgress(share);
    });
    await store.transact(async (tx) => {
      // This host's clock may be behind those that wrote the records.
      await recordRestore(tx, { cause: "backup", by, at: Math.max(Date.now(), takenAt), takenAt });
      tx.writes.push(["HDEL", keys.stamp, UNFINISHED_RESTORE]);
    });
    await writeFormatMarker(redis, sealer);
  } finally {
    await lock.release();
  }
}

async function requireUnused({ redis }: Store): Promise<void> {
  const [connected, announced] = await Promise.all([listProcesses(redis), listAnnouncedProcesses(redis)]);
  if (announced.length === 0 && (connected ? connected.length === 0 : !(await hasWorkers(redis)))) return;
  throw new HoldpointError(
    "A bot or a worker is using this Redis, so nothing was restored. Stop them all, and restore again.",
  );
}
