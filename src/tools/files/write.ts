import { createHash, randomBytes } from "node:crypto";
import { type BigIntStats, constants, renameSync } from "node:fs";
import { access, mkdir, open, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { HoldpointError } from "../../shared/base/errors.ts";
import { digestState, inspectWithoutDrift } from "../common/drift.ts";
import type { ToolCallContext } from "../common/tool.ts";
import { formatBytes } from "../common/wording.ts";
import { type FileContent, hashContent } from "./content.ts";
import { changeIfUnchanged, requireWritableFolder } from "./guarded-change.ts";
import { isContentWithheld } from "./withheld-content.ts";
import { locatePath, type Workspace, type WorkspacePath } from "./workspace.ts";

export interface WriteArgs {
  path: string;
  content: string;
}

export interface WriteTarget {
  location: WorkspacePath;
  /** Undefined for a new file. */
  old: (FileContent & { hash: string }) | undefined;
  digest: string;
}

/** The target of a write that would work and would change something. */
export async function planWrite(workspace: Workspace, args: WriteArgs, call: ToolCallContext): Promise<WriteTarget> {
  const target = await inspectWithoutDrift(call.expect, async () => {
    const location = await locatePath(workspace, args.path, "write");
    const old = location.stats && (await hashContent(location, call.signal));
    await requireWritableFolder(workspace, location);
    // A rename would replace a read-only file without complaint.
    if (old) await access(location.absolute, constants.W_OK);
    return { location, old, digest: digestState([location.path, old?.hash ?? null]) };
  });
  const isSame = target.old?.hash === createHash("sha256").update(args.content).digest("hex");
  // Of a file that may not be read, this would confirm a guess at what it holds.
  if (isSame && !(await isContentWithheld(workspace, target.location, call))) {
    throw new HoldpointError(`${target.location.path} already has exactly this content, so there is nothing to write.`);
  }
  return target;
}

export async function writeFile(workspace: Workspace, args: WriteArgs, call: ToolCallContext): Promise<string> {
  const { location, old } = await planWrite(workspace, args, call);
  const folder = dirname(location.absolute);
  await mkdir(folder, { recursive: true });
  const draft = join(folder, `.holdpoint-${randomBytes(8).toString("hex")}.draft`);
  try {
    await writeDraft(draft, args.content, location.stats);
    await changeIfUnchanged(location, call, () => renameSync(draft, location.absolute));
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  return `${old ? "Wrote" : "Created"} ${location.path} (${formatBytes(Buffer.byteLength(args.content))}).`;
}

async function writeDraft(path: string, content: string, like: BigIntStats | undefined): Promise<void> {
  const file = await open(path, "wx", like ? 0o600 : 0o666);
  try {
    await file.writeFile(content);
    if (like) {
      // Only root may give a file away; anyone else may still keep its group.
      await file.chown(-1, Number(like.gid)).catch(() => {});
      await file.chown(Number(like.uid), -1).catch(() => {});
      await file.chmod(Number(like.mode) & 0o777);
    }
    await file.sync();
  } finally {
    await file.close();
  }
}
