import type { BigIntStats } from "node:fs";
import { stat } from "node:fs/promises";
import { relative, resolve, sep } from "node:path";
import { LIMITS } from "../common/limits.ts";
import { type Followed, folded, follow } from "./resolve-path.ts";
import { walk } from "./walk.ts";

/** What inside the workspace is off limits. Paths are absolute, with their folders' links already followed. */
export interface Fence {
  barsPath(path: string): boolean;
  /** The same file under another name: a hard link, or a second mount. */
  barsFile(stats: BigIntStats): Promise<boolean>;
  /** Deleting or creating this entry would change where an off-limits path leads. */
  leadsToBarred(path: string): boolean;
}

const ENV_FILE = /^\.env(\.|$)/;
/** The drafts and locks of writes in progress. */
const WORK_FILE = /^\.holdpoint-[0-9a-f]+\.(draft|lock)$/;

export function within(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** Built anew for each call, because off-limits files come, go and are replaced while the server runs. */
export async function buildFence(root: string, offLimits: string[]): Promise<Fence> {
  const routes = await Promise.all(offLimits.map(routeTo));
  const targets = routes.map((route) => route.absolute);
  // A folder around the workspace does not bar the workspace. Case is folded everywhere, as a name that is free on
  // this file system would be the barred one on another.
  const barred = targets.filter((path) => path === root || !within(path, root)).map(folded);
  const onTheWay = routes.flatMap((route) => route.links).map(folded);
  let named: Promise<Set<string>> | undefined;
  let nested: Promise<Set<string>> | undefined;
  return {
    barsPath: (path) =>
      barred.some((entry) => within(entry, folded(path))) ||
      namesOf(root, path).some((name) => ENV_FILE.test(name) || WORK_FILE.test(name)),
    async barsFile(stats) {
      if (!stats.isFile()) return false;
      named ??= identities(targets);
      if ((await named).has(identity(stats))) return true;
      if (stats.nlink === 1n) return false;
      nested ??= nestedFiles(root, targets).then(identities);
      return (await nested).has(identity(stats));
    },
    leadsToBarred: (path) => [...barred, ...onTheWay].some((entry) => within(folded(path), entry)),
  };
}

/** An entry that cannot be followed is still barred under its own name. */
function routeTo(path: string): Promise<Followed> {
  return follow(resolve(path), "follow").catch(() => ({ absolute: resolve(path), links: [] }));
}

function namesOf(root: string, path: string): string[] {
  return folded(relative(root, path)).split(sep);
}

/** The files inside off-limits folders, and the workspace's `.env` files. */
async function nestedFiles(root: string, targets: string[]): Promise<string[]> {
  const under = async (folder: string, wanted: (path: string) => boolean): Promise<string[]> => {
    if (!(await stat(folder).catch(() => undefined))?.isDirectory()) return [];
    const files: string[] = [];
    let seen = 0;
    for await (const { absolute } of walk(folder, (path) => path !== root)) {
      if (++seen > LIMITS.searchedEntries) break;
      if (wanted(absolute)) files.push(absolute);
    }
    return files;
  };
  const envFiles = under(root, (path) => namesOf(root, path).some((name) => ENV_FILE.test(name)));
  return (await Promise.all([envFiles, ...targets.map((folder) => under(folder, () => true))])).flat();
}

async function identities(paths: string[]): Promise<Set<string>> {
  const all = await Promise.all(paths.map((path) => stat(path, { bigint: true }).catch(() => undefined)));
  return new Set(all.filter((stats) => stats !== undefined).map(identity));
}

export function identity(stats: BigIntStats): string {
  return `${stats.dev}:${stats.ino}`;
}
