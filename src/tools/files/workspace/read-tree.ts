import { join } from "node:path";
import pLimit from "p-limit";
import { formatBytes, formatCount } from "../../../shared/base/text/wording.ts";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import { hashContent } from "./content.ts";
import { entryVersion, type Stats } from "./disk.ts";
import type { Entry, Tree } from "./entry.ts";
import { isWorkFile } from "./off-limits.ts";
import type { Workspace, WorkspacePath } from "./workspace.ts";

type FoundPath = WorkspacePath & { stats: Stats };

export const FILES_AT_ONCE = 16;

/** The path and all under it, never through a link. It throws unless a call may take all of that away. */
export async function listTree(workspace: Workspace, top: WorkspacePath, signal: AbortSignal): Promise<FoundPath[]> {
  const { disk, offLimits } = workspace;
  if (top.path === ".") throw new BadTargetError("That is the workspace itself. Name a file or folder in it.");
  const found = top.stats ? [{ ...top, stats: top.stats }] : [];
  for (const { path, absolute, stats } of found) {
    signal.throwIfAborted();
    if (
      offLimits.includesPath(absolute) ||
      offLimits.isOnPathToEntry(absolute) ||
      (await offLimits.includesFile(stats))
    )
      throw new BadTargetError(
        `${top.path} holds something that is off limits: the file tools never touch settings, secrets or the ` +
          "database's files. Name the other things in it one by one.",
      );
    if (stats.isFile() || stats.isSymbolicLink()) continue;
    if (!stats.isDirectory()) throw unsupported(`${path} is a pipe, socket or device`);
    if (stats.dev && top.stats?.dev && stats.dev !== top.stats.dev) throw unsupported(`${path} is another disk`);
    const names = (await disk.readdir(absolute)).map(({ name }) => name).filter((name) => !isWorkFile(name));
    if (found.length + names.length - 1 > LIMITS.folderEntries) {
      throw new BadTargetError(
        `${top.path} holds over ${formatCount(LIMITS.folderEntries, "item")}, too many to show to an approver. ` +
          "Take the folders in it one at a time.",
      );
    }
    const locate = async (name: string): Promise<FoundPath> => {
      const child = { path: `${path}/${name}`, absolute: join(absolute, name) };
      const stats = await disk.lstat(child.absolute);
      if (stats) return { ...child, stats };
      if (name.includes("\ufffd")) throw unsupported(`A name in ${path} is not in UTF-8`);
      throw new BadTargetError(`${path} changed while it was being read. Try again.`);
    };
    found.push(...(await Promise.all(names.map(locate))));
  }
  return found;
}

/** Hashes every file, and keeps as many of their bytes as an undo can save. */
export async function readTree(workspace: Workspace, top: WorkspacePath, signal: AbortSignal): Promise<Tree> {
  const found = await listTree(workspace, top, signal);
  if (found.reduce((sum, { stats }) => sum + (stats.isFile() ? stats.size : 0n), 0n) > LIMITS.replacedFileBytes) {
    throw unsupported(`${top.path} is over ${formatBytes(LIMITS.replacedFileBytes)}, too large to check for changes`);
  }
  let bytesLeft: number = LIMITS.undoBytes;
  const readEntry = async (location: FoundPath): Promise<Entry> => {
    const { path, absolute, stats } = location;
    const planned = workspace.disk.source(absolute);
    const name = path.slice(top.path.length);
    if (typeof planned === "object") return { ...planned, name, version: undefined };
    const common = {
      name,
      mode: Number(stats.mode) & 0o7777,
      owner: [Number(stats.uid), Number(stats.gid)] satisfies Entry["owner"],
      version: entryVersion(stats),
    };
    if (stats.isDirectory()) return { ...common, type: "folder" };
    if (stats.isSymbolicLink()) return { ...common, type: "link", target: await workspace.disk.readlink(absolute) };
    const kept = Math.min(bytesLeft, Number(stats.size));
    bytesLeft -= kept;
    return {
      ...common,
      type: "file",
      ...(await hashContent({ ...location, absolute: planned ?? absolute }, kept, signal)),
    };
  };
  const limit = pLimit(FILES_AT_ONCE);
  return Promise.all(found.map((location) => limit(readEntry, location))).finally(limit.clearQueue);
}

function unsupported(cause: string): BadTargetError {
  return new BadTargetError(`${cause}. Handle it by other means.`);
}
