import { dirname, join } from "node:path";
import { formatCount } from "../../../shared/base/text/wording.ts";
import type { LinkedFile, Reach, ReachedPath } from "../../../shared/rules/calls/reach.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ResolvedCall, ToolCallContext } from "../../common/tool.ts";
import { type Disk, fileIdentity } from "./disk.ts";
import { isInside } from "./off-limits.ts";
import { resolvePath } from "./resolve-path.ts";
import { walkFolder } from "./walk.ts";
import { type FileAccess, locatePath, toRelativePath, type Workspace, type WorkspacePath } from "./workspace.ts";

/** Links to folders that hold more such links multiply a file's names. */
export const MAX_NAMES = 200;

/** Finds what a call on this path reaches: the path itself first, and then the other hard links to the same file. */
export type FileReachFinder = (
  location: WorkspacePath,
  access: FileAccess,
) => Promise<Reach & { paths: ReachedPath[] }>;

/** A file does not know its other names, so the workspace is searched for links, once. */
export function createFileReachFinder(workspace: Workspace, signal: AbortSignal): FileReachFinder {
  let entries: Promise<WorkspaceEntries> | undefined;
  let hardLinks: Promise<Map<string, string[]>> | undefined;
  return async ({ absolute, stats }, access) => {
    entries ??= findEntries(workspace, signal);
    const { symbolicLinks, files, complete } = await entries;
    const reached = (path: string, how: FileAccess): ReachedPath => {
      const links = findLinksTo(path, symbolicLinks).map((link) => toRelativePath(workspace, link));
      return { path: toRelativePath(workspace, path), access: how, ...(links.length > 0 && { links }) };
    };
    const paths = [reached(absolute, access)];
    if (!stats?.isFile() || stats.nlink === 1n) return { paths };

    hardLinks ??= groupHardLinks(workspace.disk, files, signal);
    const others = ((await hardLinks).get(fileIdentity(stats)) ?? []).filter((path) => path !== absolute);
    paths.push(...others.map((path) => reached(path, "read")));
    if (complete || paths.length >= stats.nlink) return { paths };
    const limit = formatCount(LIMITS.searchedEntries, "item");
    return {
      paths,
      unknownPaths: `the file has other hard links, and the workspace has over ${limit} to look through`,
    };
  };
}

/** Resolves a call whose `path` names one file. */
export async function resolveFileCall(
  workspace: Workspace,
  args: { path: string },
  access: FileAccess,
  call: ToolCallContext,
): Promise<ResolvedCall> {
  const location = await locatePath(workspace, args.path, access);
  const reach = call.wantsReach ? await createFileReachFinder(workspace, call.signal)(location, access) : undefined;
  return { args: { ...args, path: location.path }, reach };
}

/** Those of `paths` that are links, or that links lead to. A path that can no longer be read is passed over. */
export async function findLinkedFiles(
  workspace: Workspace,
  paths: string[],
  signal: AbortSignal,
): Promise<LinkedFile[]> {
  const findReach = createFileReachFinder(workspace, signal);
  const linked: LinkedFile[] = [];
  for (const path of paths) {
    signal.throwIfAborted();
    const location = await locatePath(workspace, path, "read").catch(() => undefined);
    const reach = location && (await findReach(location, "read"));
    if (reach?.unknownPaths || reach?.paths.some((each) => each.path !== path || each.links))
      linked.push({ path, reach });
  }
  return linked;
}

interface WorkspaceEntries {
  /** For each path that symbolic links lead to, those links. */
  symbolicLinks: Map<string, string[]>;
  files: string[];
  complete: boolean;
}

async function findEntries({ root, disk }: Workspace, signal: AbortSignal): Promise<WorkspaceEntries> {
  const found: WorkspaceEntries = { symbolicLinks: new Map(), files: [], complete: true };
  let seen = 0;
  for await (const { absolute, entry } of walkFolder(root, () => true, disk)) {
    signal.throwIfAborted();
    if (++seen > LIMITS.searchedEntries) return { ...found, complete: false };
    if (entry.isFile()) found.files.push(absolute);
    const target =
      entry.isSymbolicLink() && (await resolvePath(absolute, "follow", disk).catch(() => undefined))?.absolute;
    // A link to a folder above it would give every file a name inside the link's own folder.
    if (target && !isInside(target, absolute)) add(found.symbolicLinks, target, absolute);
  }
  return found;
}

async function groupHardLinks(disk: Disk, files: string[], signal: AbortSignal): Promise<Map<string, string[]>> {
  const linked = new Map<string, string[]>();
  for (const path of files) {
    signal.throwIfAborted();
    const stats = await disk.lstat(path).catch(() => undefined);
    if (stats && stats.nlink > 1n) add(linked, fileIdentity(stats), path);
  }
  return linked;
}

/** The paths that lead to `path` through a link to it, or to a folder around it. */
function findLinksTo(path: string, symbolicLinks: WorkspaceEntries["symbolicLinks"]): string[] {
  const names = new Set([path]);
  for (const name of names) {
    if (names.size > MAX_NAMES) break;
    for (let target = name; target !== dirname(target); target = dirname(target)) {
      for (const link of symbolicLinks.get(target) ?? []) names.add(join(link, name.slice(target.length)));
    }
  }
  return [...names].slice(1);
}

function add(lists: Map<string, string[]>, key: string, item: string): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
