import { join } from "node:path";
import { Disk, type FolderItem } from "./disk.ts";

export interface WalkEntry {
  absolute: string;
  entry: FolderItem;
}

/** These folders are listed but not entered: they would use up the limits before the files that people mean. */
const NOT_ENTERED = [".git", "node_modules"];

/** Everything under a folder that `admits` accepts: nearest first, in order of name, never through a link. */
export async function* walkFolder(
  start: string,
  admits: (absolute: string) => boolean,
  disk: Disk = new Disk(),
): AsyncGenerator<WalkEntry> {
  const folders = [start];
  for (const folder of folders) {
    // A subfolder that cannot be read, or has just gone, should not hide the others.
    const entries = await disk.readdir(folder).catch((error: unknown) => {
      if (folder === start) throw error;
      return [];
    });
    for (const entry of entries) {
      const absolute = join(folder, entry.name);
      if (!admits(absolute)) continue;
      yield { absolute, entry };
      if (entry.isDirectory() && !NOT_ENTERED.includes(entry.name)) folders.push(absolute);
    }
  }
}
