import { rm } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { z } from "zod";
import type { Json } from "../../../shared/base/json.ts";
import { digestState } from "../../common/drift.ts";
import { BadTargetError } from "../../common/errors.ts";
import type { Recovery } from "../../common/tool.ts";
import { digestTree } from "../workspace/entry.ts";
import { isInside, isWorkFile } from "../workspace/off-limits.ts";
import { readTree } from "../workspace/read-tree.ts";
import { resolvePath } from "../workspace/resolve-path.ts";
import { locateExactly, type Workspace } from "../workspace/workspace.ts";
import { lockPath } from "./lock.ts";
import { listChangedPaths, type Step } from "./step.ts";

const stateSchema = z.object({ paths: z.array(z.string()), digest: z.string() });
const evidenceSchema = z.object({
  before: stateSchema,
  after: stateSchema,
  locks: z.array(z.string()),
  drafts: z.array(z.string().refine((path) => isWorkFile(posix.basename(path)))),
});
type State = z.infer<typeof stateSchema>;

/** Each is in a folder that exists. They are sorted, so that two steps cannot wait for each other. */
export function listLockedPaths({ path, to, makes }: Step): string[] {
  return [makes[0] ?? to ?? path, ...(to === undefined ? [] : [path])].sort();
}

/** Where a step keeps what it is about to put in place, or the folder that it has just taken away. */
export function draftPath({ path, to, makes }: Step, id: string): string {
  return posix.join(posix.dirname(makes[0] ?? to ?? path), `.holdpoint-${id}.draft`);
}

export function collectEvidence(steps: Step[], id: string): Json {
  const describeState = (ordered: Step[], side: "before" | "after"): State => {
    const changed = withoutOverlaps(ordered.flatMap(listChangedPaths));
    return {
      paths: changed.map(({ path }) => path),
      digest: digestState(changed.map((each) => digestTree(each[side]))),
    };
  };
  return {
    before: describeState(steps, "before"),
    after: describeState(steps.toReversed(), "after"),
    locks: [...new Set(steps.flatMap(listLockedPaths))],
    drafts: [...new Set(steps.map((step) => draftPath(step, id)))],
  };
}

/** Looks up whether a change was made, and removes the drafts that its process left behind. */
export async function findOutcome(
  workspace: Workspace,
  evidence: Json,
  signal: AbortSignal,
): ReturnType<Recovery["findOutcome"]> {
  const { data } = evidenceSchema.safeParse(evidence);
  if (!data) return "unknown";
  // The evidence was handed over under the lock. Breaking a stale lock also stops a process that is only frozen.
  for (const absolute of await keepInExistingFolders(workspace, data.locks)) {
    const lock = await lockPath(absolute, "try once");
    if (!lock) return "in progress";
    await lock.release();
  }
  for (const draft of await keepInExistingFolders(workspace, data.drafts))
    await rm(draft, { recursive: true, force: true });
  const wasMade = await hasState(workspace, data.after, signal);
  if (wasMade === (await hasState(workspace, data.before, signal))) return "unknown";
  return wasMade ? "made" : "not made";
}

async function hasState(workspace: Workspace, { paths, digest }: State, signal: AbortSignal): Promise<boolean> {
  const digests: string[] = [];
  try {
    for (const path of paths)
      digests.push(digestTree(await readTree(workspace, await locateExactly(workspace, path), signal)));
  } catch (error) {
    if (error instanceof BadTargetError) return false;
    throw error;
  }
  return digestState(digests) === digest;
}

async function keepInExistingFolders({ root, disk }: Workspace, paths: string[]): Promise<string[]> {
  const kept: string[] = [];
  for (const absolute of paths.map((path) => join(root, path))) {
    const folder = dirname(absolute);
    const isInPlace = isInside(root, folder) && (await resolvePath(folder, "follow")).absolute === folder;
    if (isInPlace && (await disk.lstat(folder))?.isDirectory()) kept.push(absolute);
  }
  return kept;
}

/** Leaves out each path that is, holds or lies in an earlier one. */
function withoutOverlaps<T extends { path: string }>(changed: T[]): T[] {
  const paths = new Set<string>();
  const folders = new Set<string>();
  return changed.filter(({ path }) => {
    const line = path.split("/").map((_, at, names) => names.slice(0, at + 1).join("/"));
    const overlaps = folders.has(path) || line.some((each) => paths.has(each));
    paths.add(path);
    for (const each of line) folders.add(each);
    return !overlaps;
  });
}
