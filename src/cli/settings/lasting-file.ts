import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { type FileHandle, open, realpath, rename, rm, stat, statfs } from "node:fs/promises";
import { basename, dirname, join, resolve, sep } from "node:path";
import { errorCode, errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import type { Settings } from "./settings.ts";

/** Linux's numbers for tmpfs and ramfs. */
const IN_MEMORY = [0x01021994, 0x858458f6];

/** For the faults that another name in the same folder would meet too. */
const REMEDIES: Record<string, string> = {
  ENOSPC: "Make room, or name a file on another disk.",
  EDQUOT: "Make room, or name a file on another disk.",
  EACCES: "Let this user write in the folder, or name a file in another one.",
  EROFS: "Name a file in another folder.",
};

type Folders = Pick<Settings, "backupDir" | "isInContainer">;

/** Where a backup or an archive with this name is. */
export function locateLastingFile({ backupDir }: Folders, cwd: string, name: string): string {
  return resolve(backupDir ?? cwd, name);
}

/**
 * Writes a new file that may become the only copy of something. It gets its name only once it is whole, and both are on the
 * disk when this returns.
 */
export async function writeLastingFile<T>(
  folders: Folders,
  path: string,
  write: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const otherName = folders.backupDir
    ? `Give a new name with no folder, to write it in ${folders.backupDir}.`
    : "Name another file.";
  const refuse = (why: string, remedy = otherName): never => {
    throw new HoldpointError(`Cannot write ${path}: ${why}. ${remedy}`);
  };
  const refuseIfTaken = (): void => void (existsSync(path) && refuse("it already exists"));
  refuseIfTaken();
  const refuseFor = (error: unknown): never => refuse(describeFileFault(error), REMEDIES[errorCode(error) ?? ""]);
  const folder = await realpath(dirname(path)).catch(() =>
    refuse("its folder does not exist", "Create the folder first."),
  );
  if (!(await outlivesCommand(folders, folder))) {
    refuse(
      "it would be lost with this container",
      folders.backupDir ? otherName : "Mount a folder, and name a file in it.",
    );
  }
  const draft = join(folder, `.${basename(path)}.${randomBytes(4).toString("hex")}.partial`);
  const file = await open(draft, "wx", 0o600).catch(refuseFor);
  try {
    const result = await write(file);
    await file.sync();
    await file.close();
    refuseIfTaken();
    await rename(draft, path);
    // Windows cannot open a folder, and does not need this.
    const entries = await open(folder).catch(() => undefined);
    await entries?.sync().catch(() => {});
    await entries?.close();
    return result;
  } catch (error) {
    await file.close();
    await rm(draft, { force: true });
    if (error instanceof Error && "syscall" in error) refuseFor(error);
    throw error;
  }
}

/** In a container, only what is mounted does. */
async function outlivesCommand({ backupDir, isInContainer }: Folders, folder: string): Promise<boolean> {
  if (!isInContainer) return true;
  const mounted = backupDir && (await realpath(backupDir).catch(() => undefined));
  if (mounted && `${folder}${sep}`.startsWith(`${mounted}${sep}`)) return true;
  const [own, root, { type }] = await Promise.all([stat(folder), stat("/"), statfs(folder)]);
  return own.dev !== root.dev && !IN_MEMORY.includes(type);
}

/** Without the system call, and the draft's name. */
export function describeFileFault(error: unknown): string {
  if (errorCode(error) === "EPIPE") return "its reader has gone";
  return errorMessage(error).replace(/^\w+: |, \w+( '.*)?$/g, "");
}
