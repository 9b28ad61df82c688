import { join } from "node:path";
import { digestState } from "../../common/drift.ts";
import { BadTargetError } from "../../common/errors.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { type FilePlan, findMissingFolders } from "../steps/step.ts";
import { describeTree, digestTree } from "../workspace/entry.ts";
import { readTree } from "../workspace/read-tree.ts";
import { locatePath, missingPathError, type Workspace } from "../workspace/workspace.ts";

export async function planDeleteFolder(
  workspace: Workspace,
  args: { path: string },
  call: ToolCallContext,
): Promise<FilePlan> {
  const location = await locatePath(workspace, args.path, "delete");
  const { path, stats } = location;
  if (!stats) throw missingPathError(location, "Look for the folder with list_files.");
  if (!stats.isDirectory())
    throw new BadTargetError(
      `${path} is ${stats.isSymbolicLink() ? "a link" : "a file"}, not a folder. Use delete_file.`,
    );
  const before = await readTree(workspace, location, call.signal);
  // A folder that cannot be emptied would be left behind under a hidden name.
  for (const { name, type } of before)
    if (type === "folder") await workspace.disk.requireWritable(join(location.absolute, name));
  const repositories = before.filter(({ name }) => (path + name).split("/").at(-1) === ".git");
  const deleted = describeTree(path, before);
  return {
    steps: [{ path, before, after: [], makes: await findMissingFolders(workspace, location) }],
    digest: digestState([path, "folder", digestTree(before)]),
    warnings: repositories.length > 0 ? ["It deletes a Git repository, with any commits that were not pushed."] : [],
    describe: async () => ({ summary: `Deletes ${deleted}.`, facts: [], parts: [] }),
    result: `Deleted ${deleted}.`,
  };
}
