import { formatBytes } from "../../../shared/base/text/wording.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import { digestState } from "../../common/drift.ts";
import { BadTargetError } from "../../common/errors.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { applySteps } from "../steps/apply.ts";
import { describeEffect } from "../steps/effect.ts";
import { type FilePlan, findMissingFolders, type Step } from "../steps/step.ts";
import { type FileEntry, newFile } from "../workspace/entry.ts";
import { readTree } from "../workspace/read-tree.ts";
import { isContentWithheld, isReadingRestricted } from "../workspace/withheld-content.ts";
import { locatePath, requireFile, type Workspace, type WorkspacePath } from "../workspace/workspace.ts";
import { describeWrite, warnOfDamage } from "./write-preview.ts";

export interface WriteTarget {
  location: WorkspacePath;
  /** Undefined for a new file. */
  old: FileEntry | undefined;
  makes: string[];
  /** Covers the path and the file's present content. */
  digest: string;
}

export async function inspectWriteTarget(
  workspace: Workspace,
  path: string,
  call: ToolCallContext,
): Promise<WriteTarget> {
  const location = await locatePath(workspace, path, "write");
  if (location.stats) requireFile(location);
  const old = (await readTree(workspace, location, call.signal)).find((entry) => entry.type === "file");
  const makes = await findMissingFolders(workspace, location);
  // A rename would replace a read-only file without complaint.
  if (old) await workspace.disk.requireWritable(location.absolute);
  return { location, old, makes, digest: digestState([location.path, old?.hash ?? null]) };
}

/** The new file has the old one's owner, and those bits of its mode that are in `keptMode`. */
export function writeStep({ location, old, makes }: WriteTarget, file: FileEntry, keptMode = 0o777): Step {
  const access = old?.mode === undefined ? {} : { mode: old.mode & keptMode, owner: old.owner };
  return { path: location.path, before: old ? [old] : [], after: [{ ...file, ...access }], makes };
}

export async function planWrite(
  workspace: Workspace,
  { path, content }: { path: string; content: string },
  call: ToolCallContext,
): Promise<FilePlan> {
  const target = await inspectWriteTarget(workspace, path, call);
  const { location, old, digest } = target;
  const file = newFile(Buffer.from(content));
  // Of a file that may not be read, this would confirm a guess at what it holds.
  if (old?.hash === file.hash && !(await isReadingRestricted(workspace, location, call))) {
    throw new BadTargetError(`${location.path} already has exactly this content, so there is nothing to write.`);
  }
  return {
    steps: [writeStep(target, file)],
    digest,
    warnings: warnOfDamage(location.path, old, content),
    describe: async () => describeWrite(location, old, content, await isContentWithheld(workspace, location, call)),
    result: `${old ? "Wrote" : "Created"} ${location.path} (${formatBytes(file.size)}).`,
  };
}

/**
 * A write of any bytes, for a tool that makes them itself. Its digest does not cover those bytes. The caller checks
 * that digest, and `commit` then writes only if the file is still the same.
 */
export async function prepareWrite(
  workspace: Workspace,
  path: string,
  bytes: Buffer,
  call: ToolCallContext,
): Promise<{ path: string; digest: string; effect: Effect; commit(): Promise<unknown> }> {
  const target = await inspectWriteTarget(workspace, path, call);
  const steps = [writeStep(target, newFile(bytes))];
  const { location, digest } = target;
  return {
    path: location.path,
    digest,
    effect: describeEffect({ steps }),
    commit: () => applySteps(workspace, steps, call),
  };
}
