import { dirname, join } from "node:path";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { BadTargetError } from "../../common/errors.ts";
import type { Tree } from "../workspace/entry.ts";
import { toRelativePath, type Workspace, type WorkspacePath } from "../workspace/workspace.ts";

/** What one rename can do. Every change to files is a list of these, from which its effect and its undo follow. */
export interface Step {
  path: string;
  before: Tree;
  after: Tree;
  /** For a move, where `before` goes. Nothing is there yet, and `after` is empty. */
  to?: string;
  /** The missing folders that it makes first, the outermost first. */
  makes: string[];
  /** The folders that it leaves empty and then removes, the innermost first. */
  prunes?: string[];
}

/** A change, as it is previewed and then made. */
export interface FilePlan {
  steps: Step[];
  digest: string;
  warnings?: string[];
  describe(): Promise<Pick<Preview, "summary" | "facts" | "parts">>;
  /** What the call answers once the change is made. With an error, it changes nothing and answers with that. */
  result: string | Error;
}

/** Each path that a step changes, with what is there before and after. */
export function listChangedPaths({ path, before, after, to }: Step): Pick<Step, "path" | "before" | "after">[] {
  return [{ path, before, after }, ...(to === undefined ? [] : [{ path: to, before: [], after: before }])];
}

/** Makes the workspace look as if the step had been made. */
export function simulateStep({ root, disk }: Workspace, { path, after, to, makes, prunes = [] }: Step): void {
  for (const folder of makes) disk.put(join(root, folder), { name: "", type: "folder" });
  if (to === undefined) disk.put(join(root, path), undefined);
  else disk.move(join(root, path), join(root, to));
  for (const entry of after) disk.put(join(root, path + entry.name), entry);
  for (const folder of prunes) disk.put(join(root, folder), undefined);
}

/** The folders that the path lacks, the outermost first. It throws unless the nearest one that exists is writable. */
export async function findMissingFolders(workspace: Workspace, location: WorkspacePath): Promise<string[]> {
  const missing: string[] = [];
  for (let folder = dirname(location.absolute); ; folder = dirname(folder)) {
    const stats = await workspace.disk.lstat(folder);
    const path = toRelativePath(workspace, folder);
    if (stats?.isDirectory()) return workspace.disk.requireWritable(folder).then(() => missing);
    if (stats) throw new BadTargetError(`${path} is a file, not a folder. Choose another path.`);
    missing.unshift(path);
  }
}
