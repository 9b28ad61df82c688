import { join } from "node:path";
import { z } from "zod";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { Json } from "../../../shared/base/json.ts";
import { digestState } from "../../common/drift.ts";
import { BadTargetError, NothingToUndoError } from "../../common/errors.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { loadTree, type SavedStep, savedChangeSchema } from "../steps/saved-change.ts";
import { type FilePlan, findMissingFolders, type Step, simulateStep } from "../steps/step.ts";
import { digestTree, type Tree } from "../workspace/entry.ts";
import { readTree } from "../workspace/read-tree.ts";
import { isContentWithheld } from "../workspace/withheld-content.ts";
import { locateExactly, type Workspace } from "../workspace/workspace.ts";
import { moveStep } from "./move.ts";
import { describeReversals, type Reversal, summariseReversals, warnOfConflicts } from "./undo-preview.ts";

/** Reverses the saved changes, which come the latest first. Each is planned on the files as the one before leaves them. */
export async function planUndo(
  workspace: Workspace,
  args: { saved: Json[] },
  call: ToolCallContext,
): Promise<FilePlan> {
  const { data: changes } = z.array(savedChangeSchema).safeParse(args.saved);
  if (!changes)
    throw new HoldpointError("The saved files cannot be read. If a newer version saved them, undo with that.");
  const planned = { ...workspace, disk: workspace.disk.copy() };
  const reversals: Reversal[] = [];
  for (const saved of changes.flatMap(({ steps }) => steps.toReversed())) {
    const found =
      saved.to === undefined
        ? restore(planned, saved.path, loadTree(saved.before), saved.left, call)
        : moveBack(planned, saved.to, saved, call);
    for await (const reversal of found) {
      simulateStep(planned, reversal.step);
      await pruneFolders(planned, reversal.step, saved.made);
      reversals.push(reversal);
    }
  }
  if (reversals.length === 0)
    throw new NothingToUndoError("The files are already as they were, so there is nothing to undo.");
  const steps = reversals.map(({ step }) => step);
  return {
    steps,
    digest: digestState(steps.map(digestStep)),
    warnings: warnOfConflicts(reversals),
    describe: async () => describeReversals(reversals),
    result: summariseReversals(reversals, "past"),
  };
}

/** Puts `wanted` at the path. A folder that is there again keeps what has been added to it. */
async function* restore(
  workspace: Workspace,
  path: string,
  wanted: Tree,
  left: SavedStep["left"] | undefined,
  call: ToolCallContext,
): AsyncGenerator<Reversal> {
  const location = await locateExactly(workspace, path);
  const [top] = wanted;
  const isFolder = location.stats?.isDirectory();
  if (isFolder && top?.type === "folder") {
    for (const [name, tree] of splitTree(wanted)) yield* restore(workspace, path + name, tree, undefined, call);
    return;
  }
  if (location.stats && isFolder !== (top ? top.type === "folder" : left?.folder)) {
    throw new BadTargetError(`${path} is now a ${isFolder ? "folder" : "file"}. Move that away, and then undo again.`);
  }
  if (wanted.some(({ name }) => workspace.offLimits.includesPath(location.absolute + name)))
    throw new BadTargetError(`Something that ${path} held is now off limits, so it cannot be put back.`);
  const before = await readTree(workspace, location, call.signal);
  const digest = digestTree(before);
  if (digest === digestTree(wanted) && before[0]?.mode === top?.mode) return;
  const step = { path, before, after: wanted, makes: await findMissingFolders(workspace, location) };
  const modeChanged = left?.mode !== undefined && before[0]?.mode !== left.mode;
  const conflict = digest !== (left?.digest ?? digestTree([])) ? "content" : modeChanged ? "mode" : undefined;
  yield { step, conflict, withheld: await isContentWithheld(workspace, location, call) };
}

async function* moveBack(
  workspace: Workspace,
  movedTo: string,
  { path, left }: SavedStep,
  call: ToolCallContext,
): AsyncGenerator<Reversal> {
  const [from, to] = [await locateExactly(workspace, movedTo), await locateExactly(workspace, path)];
  if (!from.stats) {
    if (digestTree(await readTree(workspace, to, call.signal)) === left.digest) return;
    throw new BadTargetError(`${movedTo} is gone, so it cannot be moved back. Undo what moved or deleted it first.`);
  }
  if (to.stats)
    throw new BadTargetError(
      `Something new is at ${path}, and a move never overwrites. Move that away, and then undo again.`,
    );
  const step = await moveStep(workspace, from, to, call);
  yield { step, conflict: digestTree(step.before) === left.digest ? undefined : "content" };
}

/** Has the step remove the folders that were made for what it takes away, unless they now hold something else. */
async function pruneFolders({ root, disk }: Workspace, step: Step, made: string[]): Promise<void> {
  for (const folder of made.toReversed()) {
    const absolute = join(root, folder);
    if (!step.path.startsWith(`${folder}/`) || (await disk.readdir(absolute)).length > 0) return;
    disk.put(absolute, undefined);
    step.prunes = [...(step.prunes ?? []), folder];
  }
}

/** Each thing directly in a folder, as a tree of its own. */
function splitTree([, ...entries]: Tree): Map<string, Tree> {
  const trees = new Map<string, Tree>();
  for (const entry of entries) {
    const top = entry.name.split("/", 2).join("/");
    if (!trees.has(top)) trees.set(top, []);
    trees.get(top)?.push({ ...entry, name: entry.name.slice(top.length) });
  }
  return trees;
}

function digestStep({ path, to, before, after, prunes = [] }: Step): Json {
  return [path, to ?? null, digestTree(before), before[0]?.mode ?? null, digestTree(after), prunes];
}
