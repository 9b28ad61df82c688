import { type BigIntStats, constants, lstatSync, realpathSync } from "node:fs";
import { access } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { errorCode, HoldpointError } from "../../shared/base/errors.ts";
import { DriftError, digestState } from "../common/drift.ts";
import { BadTargetError } from "../common/errors.ts";
import type { ToolCallContext } from "../common/tool.ts";
import { fileIdentity } from "./off-limits.ts";
import { lstatIfExists } from "./resolve-path.ts";
import { toRelativePath, type Workspace, type WorkspacePath } from "./workspace.ts";

/** After this long, a lock is taken to be that of a dead process. */
const STALE_MS = 10_000;

/** Throws unless the path's folder, or the nearest one that exists, is writable. */
export async function requireWritableFolder(workspace: Workspace, location: WorkspacePath): Promise<void> {
  for (let folder = dirname(location.absolute); ; folder = dirname(folder)) {
    const stats = await lstatIfExists(folder);
    if (stats?.isDirectory()) return access(folder, constants.W_OK);
    if (stats)
      throw new BadTargetError(`${toRelativePath(workspace, folder)} is a file, not a folder. Choose another path.`);
  }
}

/**
 * Runs `act` only on the entry that was inspected. The lock keeps out the other servers of this workspace. Other
 * programs know nothing of it, so `act` must be synchronous: no more than system calls lie between check and change.
 */
export async function changeIfUnchanged(
  location: WorkspacePath,
  call: ToolCallContext,
  act: () => void,
): Promise<void> {
  const folder = dirname(location.absolute);
  const release = await lock(location);
  try {
    call.signal.throwIfAborted();
    const sameFolder = realpathSync(folder) === folder;
    const now = lstatSync(location.absolute, { bigint: true, throwIfNoEntry: false });
    if (sameFolder && fileVersion(now) === fileVersion(location.stats)) return act();
    if (call.expect !== undefined) throw new DriftError();
    throw new HoldpointError(`Something else changed ${location.path} at the same moment. Look at it and try again.`);
  } finally {
    // The change is made or refused by now, and a lock that is left behind goes stale.
    await release().catch(() => {});
  }
}

function fileVersion(stats: BigIntStats | undefined): string {
  return stats ? `${fileIdentity(stats)}:${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}` : "absent";
}

async function lock({ path, absolute }: WorkspacePath): Promise<() => Promise<void>> {
  const { default: lockfile } = await import("proper-lockfile");
  return lockfile
    .lock(absolute, {
      lockfilePath: join(dirname(absolute), `.holdpoint-${digestState(basename(absolute))}.lock`),
      realpath: false,
      stale: STALE_MS,
      retries: { retries: 65, minTimeout: 5, maxTimeout: 250 },
      // The default throws from a timer, which would end the process.
      onCompromised: () => {},
    })
    .catch((error: unknown) => {
      if (errorCode(error) !== "ELOCKED") throw error;
      throw new HoldpointError(`Another call is changing ${path}. Try again in a moment.`);
    });
}
