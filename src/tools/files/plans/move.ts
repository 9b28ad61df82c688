import { posix } from "node:path";
import { formatList } from "../../../shared/base/text/wording.ts";
import { digestState } from "../../common/drift.ts";
import { BadTargetError } from "../../common/errors.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { type FilePlan, findMissingFolders, type Step } from "../steps/step.ts";
import { describeTree, digestTree } from "../workspace/entry.ts";
import { isInside } from "../workspace/off-limits.ts";
import { readTree } from "../workspace/read-tree.ts";
import { locatePath, missingPathError, type Workspace, type WorkspacePath } from "../workspace/workspace.ts";
import { lastChanged } from "./write-preview.ts";

export async function planMove(
  workspace: Workspace,
  args: { from: string; to: string },
  call: ToolCallContext,
): Promise<FilePlan> {
  // A link is moved itself, and one at the new name is in the way, wherever it leads.
  const from = await locatePath(workspace, args.from, "delete");
  const to = await locatePath(workspace, args.to, "delete");
  if (!from.stats) throw missingPathError(from, "Look for it with search_files or list_files.");
  if (to.stats) {
    const inside = posix.join(to.path, posix.basename(from.path));
    const isFolder = to.stats.isDirectory() && !isInside(from.absolute, to.absolute);
    const remedy = isFolder ? `To move it into that folder, give ${inside}.` : "Choose another name.";
    throw new BadTargetError(`${to.path} already exists, and a move never overwrites. ${remedy}`);
  }
  const step = await moveStep(workspace, from, to, call);
  const moved = describeTree(from.path, step.before);
  return {
    steps: [step],
    digest: digestState([from.path, to.path, digestTree(step.before)]),
    warnings: warnOfLinks(step, to.path),
    describe: async () => ({
      summary: `Moves ${moved} to ${to.path}.`,
      facts: [...lastChanged(from), ...(to.lookAlike ? [{ label: "Not the same file as", value: to.lookAlike }] : [])],
      parts: [],
    }),
    result: `Moved ${moved} to ${to.path}.`,
  };
}

/** `from` exists, and `to` does not. */
export async function moveStep(
  workspace: Workspace,
  from: WorkspacePath,
  to: WorkspacePath,
  call: ToolCallContext,
): Promise<Step> {
  const before = await readTree(workspace, from, call.signal);
  if (before[0]?.type === "folder" && isInside(from.absolute, to.absolute))
    throw new BadTargetError(`${from.path} cannot be moved into itself. Choose a path outside it.`);
  await findMissingFolders(workspace, from);
  // A folder records which folder it is in.
  if (before[0]?.type === "folder" && posix.dirname(from.path) !== posix.dirname(to.path))
    await workspace.disk.requireWritable(from.absolute);
  return { path: from.path, to: to.path, before, after: [], makes: await findMissingFolders(workspace, to) };
}

function warnOfLinks({ path, before }: Step, to: string): string[] {
  const redirected = before.filter((entry) => {
    if (entry.type !== "link" || posix.isAbsolute(entry.target)) return false;
    const leadsFrom = (top: string): string => posix.join(posix.dirname(top + entry.name), entry.target);
    const old = leadsFrom(path);
    const movesAlong = entry.name !== "" && `${old}/`.startsWith(`${path}/`);
    return leadsFrom(to) !== (movesAlong ? to + old.slice(path.length) : old);
  });
  if (redirected.length === 0) return [];
  const names = formatList(
    redirected.map(({ name }) => path + name),
    5,
  );
  return [`The ${redirected.length > 1 ? "links" : "link"} ${names} will point somewhere else after the move.`];
}
