import { BadTarget } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { statsOf } from "./follow.ts";
import { type Found, walk } from "./walk.ts";
import { locate, type Place, pathIn, type Workspace } from "./workspace.ts";

interface Entry {
  path: string;
  type: "file" | "folder";
  size: number;
}

export async function listFiles(workspace: Workspace, path: string, signal: AbortSignal): Promise<string> {
  const start = await locate(workspace, path, "read");
  if (!start.stats) throw new BadTarget(`${start.path} does not exist. Call list_files with no path to see what does.`);
  if (!start.stats.isDirectory()) throw new BadTarget(`${start.path} is not a folder. Use read_file for a file.`);
  const entries: Entry[] = [];
  let truncated = false;
  for await (const { path, stats } of visiblePlaces(workspace, start.absolute, signal)) {
    truncated = entries.length === LIMITS.listedEntries;
    if (truncated) break;
    entries.push(
      stats?.isFile() ? { path, type: "file", size: Number(stats.size) } : { path, type: "folder", size: 0 },
    );
  }
  entries.sort((a, b) => (a.path < b.path ? -1 : 1));
  return JSON.stringify({ path: start.path, entries, truncated });
}

/** The files and folders that may be read. A link has its own path, and the rest of its target's place. */
export async function* visiblePlaces(workspace: Workspace, folder: string, signal: AbortSignal): AsyncGenerator<Place> {
  for await (const found of walk(folder, (absolute) => !workspace.fence.barsPath(absolute))) {
    signal.throwIfAborted();
    const place = await placeOf(workspace, found).catch(() => undefined);
    if (place?.stats?.isFile() || place?.stats?.isDirectory()) yield place;
  }
}

async function placeOf(workspace: Workspace, { absolute, entry }: Found): Promise<Place | undefined> {
  const path = pathIn(workspace, absolute);
  if (entry.isSymbolicLink()) return { ...(await locate(workspace, path, "read")), path };
  const stats = await statsOf(absolute);
  return stats && !(await workspace.fence.barsFile(stats)) ? { path, absolute, stats } : undefined;
}
