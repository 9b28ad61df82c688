import { join } from "node:path";
import type { Reach, ReachedPath } from "../../../shared/rules/calls/reach.ts";
import { createFileReachFinder, MAX_NAMES } from "../workspace/reach.ts";
import { listTree } from "../workspace/read-tree.ts";
import type { FileAccess, Workspace, WorkspacePath } from "../workspace/workspace.ts";
import type { Step } from "./step.ts";

/** What it reaches to delete the path with all that it holds, or to move it to `to`, which also reads it. */
export async function findTreeReach(
  workspace: Workspace,
  from: WorkspacePath,
  to: WorkspacePath | undefined,
  signal: AbortSignal,
): Promise<Reach> {
  const found = from.stats ? await listTree(workspace, from, signal) : [from];
  const uses = found.flatMap((location): Use[] => {
    if (!to) return [[location, "delete"]];
    const moved = locateUnchecked(workspace, to.path + location.path.slice(from.path.length));
    return [
      [location, "read"],
      [location, "delete"],
      [moved, "write"],
    ];
  });
  return joinReaches(workspace, uses, signal);
}

export async function findStepsReach(workspace: Workspace, steps: Step[], signal: AbortSignal): Promise<Reach> {
  const uses: Use[] = [];
  const use = async (path: string, access: FileAccess): Promise<void> => {
    const location = locateUnchecked(workspace, path);
    uses.push([{ ...location, stats: await workspace.disk.lstat(location.absolute) }, access]);
  };
  for (const { path, to, before, after } of steps) {
    for (const { name } of after) await use(path + name, "write");
    for (const { name } of after.length > 0 ? [] : before) {
      await use(path + name, "delete");
      if (to !== undefined) await use(path + name, "read");
      if (to !== undefined) await use(to + name, "write");
    }
  }
  return joinReaches(workspace, uses, signal);
}

type Use = [WorkspacePath, FileAccess];

async function joinReaches(workspace: Workspace, uses: Use[], signal: AbortSignal): Promise<Reach> {
  const findReach = createFileReachFinder(workspace, signal);
  const paths = new Map<string, ReachedPath>();
  let unknownPaths: string | undefined;
  for (const [location, access] of uses) {
    const reach = await findReach(location, access);
    // Other hard links go among the file's own names. As paths of their own, each would be judged with every file.
    const names = reach.paths.slice(0, MAX_NAMES).flatMap(({ path, links = [] }) => [path, ...links]);
    const [path = location.path, ...links] = names;
    paths.set(`${access} ${path}`, { path, access, ...(links.length > 0 && { links }) });
    unknownPaths ??= reach.paths.length > MAX_NAMES ? `${path} has too many hard links to list` : reach.unknownPaths;
  }
  return { paths: [...paths.values()], ...(unknownPaths && { unknownPaths }) };
}

function locateUnchecked({ root }: Workspace, path: string): WorkspacePath {
  return { path, absolute: join(root, path), stats: undefined };
}
