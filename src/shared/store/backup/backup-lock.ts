import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { HoldpointError } from "../../base/errors.ts";
import { commit, type RedisWrite } from "../redis/commit.ts";
import { keys } from "../redis/keys.ts";

/** How long a command that was killed keeps the next one waiting. */
const LOCK_MS = 15_000;

export interface BackupLock {
  token: string;
  /** Makes the writes, or throws if the lock has been lost. */
  commit(writes: RedisWrite[]): Promise<void>;
  release(): Promise<void>;
}

/** One backup or restore at a time. While the lock is held, every commit notes what it changes. */
export async function takeBackupLock(redis: Redis, firstWrites: RedisWrite[] = []): Promise<BackupLock> {
  const token = randomUUID();
  const commitIf = async (holder: string, writes: RedisWrite[]): Promise<boolean> =>
    !(await commit(redis, [{ key: keys.backup, field: "token", expected: holder }], writes, { evenWhenFull: true }));
  const hold: RedisWrite[] = [
    ["HSET", keys.backup, "token", token],
    ["PEXPIRE", keys.backup, LOCK_MS],
  ];
  const giveUpAt = performance.now() + LOCK_MS + 1000;
  while (!(await commitIf("", [["DEL", keys.backupChanges], ...hold, ...firstWrites]))) {
    if (performance.now() > giveUpAt)
      throw new HoldpointError("Another backup or restore is under way. Wait until it ends, and try again.");
    await sleep(200);
  }
  const renewal = setInterval(() => commitIf(token, hold).catch(() => {}), LOCK_MS / 10);
  return {
    token,
    async commit(writes) {
      if (!(await commitIf(token, writes))) throw lostLockError();
    },
    async release() {
      clearInterval(renewal);
      const drop = [keys.backup, keys.backupChanges].map((key): RedisWrite => ["DEL", key]);
      // If this fails, both keys run out by themselves.
      await commitIf(token, drop).catch(() => {});
    },
  };
}

export function lostLockError(): HoldpointError {
  return new HoldpointError(
    `This command lost touch with Redis for over ${LOCK_MS / 1000} seconds, so it cannot finish. Run it again.`,
  );
}
