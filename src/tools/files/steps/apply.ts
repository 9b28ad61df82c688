import { randomBytes } from "node:crypto";
import { linkSync, mkdirSync, readdirSync, realpathSync, renameSync, symlinkSync, unlinkSync } from "node:fs";
import { rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { errorCode, HoldpointError } from "../../../shared/base/errors.ts";
import { formatCount } from "../../../shared/base/text/wording.ts";
import { DriftError } from "../../common/drift.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { entryVersion, lstatNow } from "../workspace/disk.ts";
import { digestTree, type Entry, type Tree } from "../workspace/entry.ts";
import { isWorkFile } from "../workspace/off-limits.ts";
import { readTree } from "../workspace/read-tree.ts";
import { locateExactly, type Workspace } from "../workspace/workspace.ts";
import { writeDraft } from "./draft.ts";
import { isReversible } from "./effect.ts";
import { type Lock, lockPath } from "./lock.ts";
import { collectEvidence, draftPath, listLockedPaths } from "./outcome.ts";
import { saveChange } from "./saved-change.ts";
import { listChangedPaths, type Step } from "./step.ts";

/** The codes with which a file system says that it has no hard links, or allows none to this file. */
const NO_HARD_LINK = ["EPERM", "ENOTSUP", "ENOSYS", "EMLINK", "EISDIR"];

/** Makes the steps in order, each only if its paths are still as it expects. Returns what it could not clear away. */
export async function applySteps(workspace: Workspace, steps: Step[], call: ToolCallContext): Promise<string[]> {
  const [first, ...rest] = steps;
  if (!first) return [];
  const id = randomBytes(8).toString("hex");
  const leftOver = await applyStep(workspace, first, id, call, async () => {
    await call.beforeCommit?.({
      target: "files",
      evidence: collectEvidence(steps, id),
      ...(isReversible(steps) && { undo: saveChange(steps) }),
    });
    call.signal.throwIfAborted();
  });
  // Once begun, the change is finished even if its caller has gone.
  const { signal } = new AbortController();
  for (const [at, step] of rest.entries()) {
    try {
      // It was planned on files that did not exist yet, so their versions are not known.
      const before = await readTree(workspace, await locateExactly(workspace, step.path), signal);
      if (digestTree(before) !== digestTree(step.before)) throw new DriftError();
      leftOver.push(...(await applyStep(workspace, { ...step, before }, id, call)));
    } catch (error) {
      throw new HoldpointError(
        `It stopped after ${at + 1} of ${formatCount(steps.length, "step")}, because ${step.path} ` +
          `${error instanceof DriftError ? "changed meanwhile" : "could not be changed"}. Look at the files, and try again.`,
        { cause: error },
      );
    }
  }
  return leftOver;
}

async function applyStep(
  { root }: Workspace,
  step: Step,
  id: string,
  call: ToolCallContext,
  beforeCommit?: () => Promise<void>,
): Promise<string[]> {
  const draft = join(root, draftPath(step, id));
  const locks: Lock[] = [];
  let isClean: boolean;
  const changedMeanwhile = (): Error =>
    call.expect !== undefined
      ? new DriftError()
      : new HoldpointError(`Something else changed ${step.path} at the same moment. Look at it and try again.`);
  const requireUnchanged = (): void => {
    if (!isUnchanged(root, step) || !locks.every((lock) => lock.isHeld())) throw changedMeanwhile();
  };
  try {
    await writeDraft(draft, step.after);
    for (const path of listLockedPaths(step)) {
      const lock = await lockPath(join(root, path), "wait");
      if (!lock) throw new HoldpointError(`Another call is changing ${path}. Try again in a moment.`);
      locks.push(lock);
    }
    if (beforeCommit) {
      requireUnchanged();
      await beforeCommit();
    }
    // Other programs know nothing of the locks, so no more than system calls may lie between check and change.
    requireUnchanged();
    try {
      commit(root, step, draft);
    } catch (error) {
      await removeIfEmpty(root, step.makes.toReversed());
      throw error;
    }
  } catch (error) {
    throw ["EEXIST", "ENOTEMPTY"].includes(errorCode(error) ?? "") ? changedMeanwhile() : error;
  } finally {
    await Promise.all(locks.map((lock) => lock.release()));
    // The change is made or refused by now, whatever becomes of this.
    isClean = await rm(draft, { recursive: true, force: true }).then(
      () => true,
      () => false,
    );
  }
  await removeIfEmpty(root, step.prunes ?? []);
  return isClean ? [] : [draftPath(step, id)];
}

async function removeIfEmpty(root: string, folders: string[]): Promise<void> {
  for (const folder of folders) await rmdir(join(root, folder)).catch(() => {});
}

function commit(root: string, { path, to, before: [old], after: [fresh], makes }: Step, draft: string): void {
  const absolute = join(root, path);
  for (const folder of makes) mkdirSync(join(root, folder), { recursive: true });
  if (old && to !== undefined) renameToNewName(absolute, join(root, to), old);
  else if (old && fresh) renameSync(draft, absolute);
  else if (fresh) renameToNewName(draft, absolute, fresh);
  // A folder goes in one rename, so it is never half deleted.
  else if (old?.type === "folder") renameSync(absolute, draft);
  else unlinkSync(absolute);
}

/** Throws if the name is taken. A plain rename would replace a file there, though never a folder with content. */
function renameToNewName(from: string, to: string, entry: Entry): void {
  if (entry.type === "folder" || !addName(from, to, entry)) {
    renameSync(from, to);
    return;
  }
  try {
    unlinkSync(from);
  } catch (error) {
    unlinkSync(to);
    throw error;
  }
}

function addName(from: string, to: string, entry: Entry): boolean {
  try {
    if (entry.type === "link") symlinkSync(entry.target, to);
    else linkSync(from, to);
    return true;
  } catch (error) {
    if (NO_HARD_LINK.includes(errorCode(error) ?? "")) return false;
    throw error;
  }
}

function isUnchanged(root: string, step: Step): boolean {
  try {
    return (
      listLockedPaths(step).every((path) => realpathSync(dirname(join(root, path))) === dirname(join(root, path))) &&
      step.makes.every((folder) => lstatNow(join(root, folder))?.isDirectory() ?? true) &&
      listChangedPaths(step).every(({ path, before }) => isStillThere(join(root, path), before))
    );
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return false;
    throw error;
  }
}

function isStillThere(absolute: string, tree: Tree): boolean {
  if (tree.length === 0) return !lstatNow(absolute);
  const names = new Set(tree.map(({ name }) => name));
  return tree.every(
    ({ name, type, version }) =>
      entryVersion(lstatNow(absolute + name)) === version &&
      (type !== "folder" ||
        readdirSync(absolute + name).every((item) => names.has(`${name}/${item}`) || isWorkFile(item))),
  );
}
