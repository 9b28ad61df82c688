import { isAbsolute, join, normalize, relative, resolve, sep } from "node:path";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { ReachedPath } from "../../../shared/rules/calls/reach.ts";
import { BadTargetError } from "../../common/errors.ts";
import { Disk, type Stats } from "./disk.ts";
import { escapeUnusualSpaces, findLookAlike } from "./look-alike.ts";
import { isInside, loadOffLimits, type OffLimits } from "./off-limits.ts";
import { resolvePath } from "./resolve-path.ts";

export interface Workspace {
  root: string;
  offLimits: OffLimits;
  disk: Disk;
}

/** A path that the file tools may touch. No folder in it is a link. */
export interface WorkspacePath {
  /** Relative to the workspace, with forward slashes: the only form that leaves this server. */
  path: string;
  absolute: string;
  /** Undefined if nothing is there. */
  stats: Stats | undefined;
  /** Where nothing is there: an existing path that differs only by the kind of its spaces, in quotes. */
  lookAlike?: string;
}

/**
 * What a call does with a path. A read or a write follows a link to its target, and a delete removes the link itself.
 */
export type FileAccess = ReachedPath["access"];

const STAY_INSIDE = "Use a path relative to the workspace; search_files finds a file by its name.";

export async function openWorkspace(folder: string, offLimits: string[]): Promise<Workspace> {
  const disk = new Disk();
  const root = (await resolvePath(resolve(folder), "follow")).absolute;
  if (!(await disk.lstat(root))?.isDirectory()) {
    throw new HoldpointError("The workspace folder does not exist. Ask the operator to check HOLDPOINT_WORKSPACE.");
  }
  return { root, disk, offLimits: await loadOffLimits(root, offLimits) };
}

/**
 * Resolves a caller's path, and refuses one that is outside the workspace or off limits. Every file tool goes through
 * this.
 */
export async function locatePath(workspace: Workspace, path: string, purpose: FileAccess): Promise<WorkspacePath> {
  const { root, offLimits, disk } = workspace;
  // On Windows a colon names a drive, or a hidden stream of another file.
  if (isAbsolute(path) || (sep === "\\" && path.includes(":"))) {
    throw new BadTargetError(`An absolute path is outside the workspace. ${STAY_INSIDE}`);
  }
  if (isInside("..", normalize(path))) throw new BadTargetError(`The path leads outside the workspace. ${STAY_INSIDE}`);
  const { absolute, links } = await resolvePath(join(root, path), purpose === "delete" ? "keep" : "follow", disk);
  if (!isInside(root, absolute))
    throw new BadTargetError(`A link in the path leads outside the workspace. ${STAY_INSIDE}`);

  const stats = await disk.lstat(absolute);
  const barred =
    [absolute, ...links.filter((link) => isInside(root, link))].some(offLimits.includesPath) ||
    (stats !== undefined && (await offLimits.includesFile(stats))) ||
    (purpose !== "read" && !stats?.isDirectory() && offLimits.isOnPathToEntry(absolute));
  if (barred) {
    throw new BadTargetError(
      `${path} is off limits: the file tools never touch settings, secrets or the database's files.`,
    );
  }
  const alike = stats ? undefined : await findLookAlike(root, absolute);
  const lookAlike =
    alike && !offLimits.includesPath(alike) ? escapeUnusualSpaces(toRelativePath(workspace, alike)) : undefined;
  return { path: toRelativePath(workspace, absolute), absolute, stats, lookAlike };
}

/** Locates a path that was resolved earlier, and refuses it if it now leads somewhere else. */
export async function locateExactly(workspace: Workspace, path: string): Promise<WorkspacePath> {
  const location = await locatePath(workspace, path, "delete");
  if (location.path === path && path !== ".") return location;
  throw new BadTargetError(`${path} now leads to ${location.path}. Put its folder back as it was, and try again.`);
}

export function missingPathError({ path, lookAlike }: WorkspacePath, remedy: string): BadTargetError {
  const suggestion = lookAlike && `Did you mean ${lookAlike}, which has another kind of space in it?`;
  return new BadTargetError(`${path} does not exist. ${suggestion ?? remedy}`);
}

export function toRelativePath(workspace: Workspace, absolute: string): string {
  return relative(workspace.root, absolute).split(sep).join("/") || ".";
}

/** Returns the path's stats, or throws if it is not an ordinary file. */
export function requireFile(location: WorkspacePath): Stats {
  const { path, stats } = location;
  if (stats?.isFile()) return stats;
  if (!stats) throw missingPathError(location, "Look for the file with search_files or list_files.");
  if (stats.isDirectory()) throw new BadTargetError(`${path} is a folder. Name a file; list_files shows those in it.`);
  throw new BadTargetError(`${path} is a pipe, socket or device. Name an ordinary file.`);
}
