import type { BigIntStats } from "node:fs";
import { isAbsolute, join, normalize, relative, resolve, sep } from "node:path";
import { HoldpointError } from "../../shared/base/errors.ts";
import { BadTarget } from "../common/errors.ts";
import { findLookAlike, withSpacesSpelledOut } from "./look-alike.ts";
import { buildFence, type Fence, within } from "./off-limits.ts";
import { follow, statsOf } from "./resolve-path.ts";

export interface Workspace {
  root: string;
  fence: Fence;
}

/** A path that the file tools may touch. No folder in it is a link. */
export interface Place {
  /** Relative to the workspace, with forward slashes: the only form that leaves this server. */
  path: string;
  absolute: string;
  /** Undefined if nothing is there. */
  stats: BigIntStats | undefined;
  /** Where nothing is there: an existing path that differs only by the kind of its spaces, in quotes. */
  lookAlike?: string;
}

/** A link stands for its target, except when it is deleted. */
export type Purpose = "read" | "write" | "delete";

const STAY_INSIDE = "Use a path relative to the workspace; search_files finds a file by its name.";

export async function openWorkspace(folder: string, offLimits: string[]): Promise<Workspace> {
  const root = (await follow(resolve(folder), "follow")).absolute;
  if (!(await statsOf(root))?.isDirectory()) {
    throw new HoldpointError("The workspace folder does not exist. Ask the operator to check HOLDPOINT_WORKSPACE.");
  }
  return { root, fence: await buildFence(root, offLimits) };
}

/** The one door from a caller's path to the disk. */
export async function locate(workspace: Workspace, path: string, purpose: Purpose): Promise<Place> {
  const { root, fence } = workspace;
  // On Windows a colon names a drive, or a hidden stream of another file.
  if (isAbsolute(path) || (sep === "\\" && path.includes(":"))) {
    throw new BadTarget(`An absolute path is outside the workspace. ${STAY_INSIDE}`);
  }
  if (within("..", normalize(path))) throw new BadTarget(`The path leads outside the workspace. ${STAY_INSIDE}`);
  const { absolute, links } = await follow(join(root, path), purpose === "delete" ? "keep" : "follow");
  if (!within(root, absolute)) throw new BadTarget(`A link in the path leads outside the workspace. ${STAY_INSIDE}`);

  const stats = await statsOf(absolute);
  const barred =
    [absolute, ...links.filter((link) => within(root, link))].some(fence.barsPath) ||
    (stats !== undefined && (await fence.barsFile(stats))) ||
    (purpose !== "read" && !stats?.isDirectory() && fence.leadsToBarred(absolute));
  if (barred) {
    throw new BadTarget(`${path} is off limits: the file tools never touch settings, secrets or the database's files.`);
  }
  const alike = stats ? undefined : await findLookAlike(root, absolute);
  const lookAlike = alike && !fence.barsPath(alike) ? withSpacesSpelledOut(pathIn(workspace, alike)) : undefined;
  return { path: pathIn(workspace, absolute), absolute, stats, lookAlike };
}

export function missing({ path, lookAlike }: Place, remedy: string): BadTarget {
  const suggestion = lookAlike && `Did you mean ${lookAlike}, which has another kind of space in it?`;
  return new BadTarget(`${path} does not exist. ${suggestion ?? remedy}`);
}

export function pathIn(workspace: Workspace, absolute: string): string {
  return relative(workspace.root, absolute).split(sep).join("/") || ".";
}

/** The stats of a place that must hold an ordinary file. */
export function requireFile(place: Place): BigIntStats {
  const { path, stats } = place;
  if (stats?.isFile()) return stats;
  if (!stats) throw missing(place, "Look for the file with search_files or list_files.");
  if (stats.isDirectory()) throw new BadTarget(`${path} is a folder. Name a file; list_files shows those in it.`);
  throw new BadTarget(`${path} is a pipe, socket or device. Name an ordinary file.`);
}
