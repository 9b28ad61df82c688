import { stat } from "node:fs/promises";
import { relative, resolve, sep } from "node:path";
import { LIMITS } from "../../common/limits.ts";
import { fileIdentity, type Stats } from "./disk.ts";
import { foldName, type ResolvedPath, resolvePath } from "./resolve-path.ts";
import { walkFolder } from "./walk.ts";

/**
 * Tells which paths inside the workspace the file tools must not touch. Paths are absolute, with their folders' links
 * resolved.
 */
export interface OffLimits {
  includesPath(path: string): boolean;
  /** Whether this is an off-limits file under another name, through a hard link or a second mount. */
  includesFile(stats: Stats): Promise<boolean>;
  /** Whether deleting or creating this entry would change where an off-limits path leads. */
  isOnPathToEntry(path: string): boolean;
}

const ENV_FILE = /^\.env(\.|$)/;
/** The drafts and locks of writes in progress. */
const WORK_FILE = /^\.holdpoint-[0-9a-f]+\.(draft|lock)$/;

export function isWorkFile(name: string): boolean {
  return WORK_FILE.test(name);
}

export function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** Built anew for each call, because off-limits files come, go and are replaced while the server runs. */
export async function loadOffLimits(root: string, offLimits: string[]): Promise<OffLimits> {
  const routes = await Promise.all(offLimits.map(resolveOffLimitsPath));
  const targets = routes.map((route) => route.absolute);
  // An off-limits folder that contains the workspace does not make the workspace off limits. Case is always ignored,
  // because some file systems ignore it.
  const barred = targets.filter((path) => path === root || !isInside(path, root)).map(foldName);
  const onTheWay = routes.flatMap((route) => route.links).map(foldName);
  let named: Promise<Set<string>> | undefined;
  let nested: Promise<Set<string>> | undefined;
  return {
    includesPath: (path) =>
      barred.some((entry) => isInside(entry, foldName(path))) ||
      splitRelativePath(root, path).some((name) => ENV_FILE.test(name) || WORK_FILE.test(name)),
    async includesFile(stats) {
      if (!stats.isFile()) return false;
      named ??= identities(targets);
      if ((await named).has(fileIdentity(stats))) return true;
      if (stats.nlink === 1n) return false;
      nested ??= nestedFiles(root, targets).then(identities);
      return (await nested).has(fileIdentity(stats));
    },
    isOnPathToEntry: (path) => [...barred, ...onTheWay].some((entry) => isInside(foldName(path), entry)),
  };
}

/** An entry that cannot be resolved is still off limits under the name that it was given. */
function resolveOffLimitsPath(path: string): Promise<ResolvedPath> {
  return resolvePath(resolve(path), "follow").catch(() => ({ absolute: resolve(path), links: [] }));
}

function splitRelativePath(root: string, path: string): string[] {
  return foldName(relative(root, path)).split(sep);
}

/** The files inside off-limits folders, and the workspace's `.env` files. */
async function nestedFiles(root: string, targets: string[]): Promise<string[]> {
  const under = async (folder: string, wanted: (path: string) => boolean): Promise<string[]> => {
    if (!(await stat(folder).catch(() => undefined))?.isDirectory()) return [];
    const files: string[] = [];
    let seen = 0;
    for await (const { absolute } of walkFolder(folder, (path) => path !== root)) {
      if (++seen > LIMITS.searchedEntries) break;
      if (wanted(absolute)) files.push(absolute);
    }
    return files;
  };
  const envFiles = under(root, (path) => splitRelativePath(root, path).some((name) => ENV_FILE.test(name)));
  return (await Promise.all([envFiles, ...targets.map((folder) => under(folder, () => true))])).flat();
}

async function identities(paths: string[]): Promise<Set<string>> {
  const all = await Promise.all(paths.map((path) => stat(path, { bigint: true }).catch(() => undefined)));
  return new Set(all.filter((stats) => stats !== undefined).map(fileIdentity));
}
