import { lstatSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorCode } from "../../../shared/base/errors.ts";
import { digestState } from "../../common/drift.ts";

/** After this long, a lock is taken to be that of a dead process. */
const STALE_MS = 10_000;

export interface Lock {
  /** False once another process has found it stale and broken it. */
  isHeld(): boolean;
  release(): Promise<void>;
}

/** Keeps the workspace's other servers away from a path whose folder exists. Undefined if one of them has it. */
export async function lockPath(absolute: string, patience: "wait" | "try once"): Promise<Lock | undefined> {
  const { default: lockfile } = await import("proper-lockfile");
  const lockfilePath = join(dirname(absolute), `.holdpoint-${digestState(basename(absolute))}.lock`);
  const identify = (): string | undefined => {
    const stats = lstatSync(lockfilePath, { bigint: true, throwIfNoEntry: false });
    return stats && String(stats.ino);
  };
  try {
    const release = await lockfile.lock(absolute, {
      lockfilePath,
      realpath: false,
      stale: STALE_MS,
      retries: patience === "wait" ? { retries: 65, minTimeout: 5, maxTimeout: 250 } : 0,
      // The default throws from a timer, which would end the process.
      onCompromised: () => {},
    });
    const own = identify();
    // A lock that is left behind goes stale.
    return { isHeld: () => identify() === own, release: () => release().catch(() => {}) };
  } catch (error) {
    if (errorCode(error) === "ELOCKED") return undefined;
    throw error;
  }
}
