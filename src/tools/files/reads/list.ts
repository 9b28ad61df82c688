import { posix } from "node:path";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { createFileReachFinder } from "../workspace/reach.ts";
import { type WalkEntry, walkFolder } from "../workspace/walk.ts";
import {
  locatePath,
  missingPathError,
  toRelativePath,
  type Workspace,
  type WorkspacePath,
} from "../workspace/workspace.ts";

interface ListedEntry {
  path: string;
  type: "file" | "folder";
  size: number;
}

export async function listFiles(
  workspace: Workspace,
  path: string,
  { signal, readFilter }: ToolCallContext,
): Promise<string> {
  const start = await locatePath(workspace, path, "read");
  if (!start.stats) throw missingPathError(start, "Call list_files with no path to see what does.");
  if (!start.stats.isDirectory()) throw new BadTargetError(`${start.path} is not a folder. Use read_file for a file.`);
  const entries: ListedEntry[] = [];
  let truncated = false;
  const findReach = createFileReachFinder(workspace, signal);
  const leftOut = new Set<string>();
  for await (const location of walkReadablePaths(workspace, start.absolute, signal)) {
    const { path, stats } = location;
    if (leftOut.has(posix.dirname(path)) || readFilter?.hidesFromListing(await findReach(location, "read"))) {
      leftOut.add(path);
      continue;
    }
    truncated = entries.length === LIMITS.listedEntries;
    if (truncated) break;
    entries.push(
      stats?.isFile() ? { path, type: "file", size: Number(stats.size) } : { path, type: "folder", size: 0 },
    );
  }
  entries.sort((a, b) => (a.path < b.path ? -1 : 1));
  const note = leftOut.size > 0 ? "Some entries are left out, because the policy restricts them." : undefined;
  return JSON.stringify({ path: start.path, entries, truncated, left_out: note });
}

/** The files and folders that may be read. A link keeps its own `path`, and has its target's `absolute` and `stats`. */
export async function* walkReadablePaths(
  workspace: Workspace,
  folder: string,
  signal: AbortSignal,
): AsyncGenerator<WorkspacePath> {
  for await (const found of walkFolder(folder, (absolute) => !workspace.offLimits.includesPath(absolute))) {
    signal.throwIfAborted();
    const location = await locateEntry(workspace, found).catch(() => undefined);
    if (location?.stats?.isFile() || location?.stats?.isDirectory()) yield location;
  }
}

async function locateEntry(workspace: Workspace, { absolute, entry }: WalkEntry): Promise<WorkspacePath | undefined> {
  const path = toRelativePath(workspace, absolute);
  if (entry.isSymbolicLink()) return { ...(await locatePath(workspace, path, "read")), path };
  const stats = await workspace.disk.lstat(absolute);
  return stats && !(await workspace.offLimits.includesFile(stats)) ? { path, absolute, stats } : undefined;
}
