import { posix } from "node:path";
import { BadTarget } from "../common/errors.ts";
import { LIMITS } from "../common/limits.ts";
import type { Call } from "../common/tool.ts";
import { reachFinder } from "./reach.ts";
import { statsOf } from "./resolve-path.ts";
import { type Found, walk } from "./walk.ts";
import { locate, missing, type Place, pathIn, type Workspace } from "./workspace.ts";

interface Entry {
  path: string;
  type: "file" | "folder";
  size: number;
}

export async function listFiles(workspace: Workspace, path: string, { signal, withheld }: Call): Promise<string> {
  const start = await locate(workspace, path, "read");
  if (!start.stats) throw missing(start, "Call list_files with no path to see what does.");
  if (!start.stats.isDirectory()) throw new BadTarget(`${start.path} is not a folder. Use read_file for a file.`);
  const entries: Entry[] = [];
  let truncated = false;
  const findReach = reachFinder(workspace, signal);
  const leftOut = new Set<string>();
  for await (const place of visiblePlaces(workspace, start.absolute, signal)) {
    const { path, stats } = place;
    if (leftOut.has(posix.dirname(path)) || withheld?.fromListing(await findReach(place, "read"))) {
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
