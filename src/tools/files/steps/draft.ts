import { chmod, type FileHandle, lchown, mkdir, open, symlink } from "node:fs/promises";
import pLimit from "p-limit";
import type { Entry, Tree } from "../workspace/entry.ts";
import { FILES_AT_ONCE } from "../workspace/read-tree.ts";

/** Writes a tree under a name that the tools do not show, from which one rename puts it in place. */
export async function writeDraft(draft: string, tree: Tree): Promise<void> {
  const folders = tree.filter(({ type }) => type === "folder");
  for (const { name } of folders) await mkdir(draft + name, 0o700);
  const limit = pLimit(FILES_AT_ONCE);
  const writes = tree.map((entry) => limit(() => writeEntry(draft + entry.name, entry)));
  // Nothing may still be writing when a failed draft is removed.
  await Promise.allSettled(writes);
  await Promise.all(writes);
  for (const folder of folders.reverse()) await setAccess(draft + folder.name, folder);
}

async function writeEntry(path: string, entry: Entry): Promise<void> {
  if (entry.type === "link") return symlink(entry.target, path).then(() => setAccess(path, entry));
  if (entry.type === "folder") return;
  const file: FileHandle = await open(path, "wx", entry.mode === undefined ? 0o666 : 0o600);
  try {
    await file.writeFile(entry.bytes);
    await setAccess(path, entry);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function setAccess(path: string, { type, mode, owner }: Entry): Promise<void> {
  // Only root may give a file away; anyone else may still keep its group.
  if (owner) await lchown(path, ...owner).catch(() => lchown(path, -1, owner[1]).catch(() => {}));
  if (mode !== undefined && type !== "link") await chmod(path, mode);
}
