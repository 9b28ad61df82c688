import type { Dirent } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";

export interface WalkEntry {
  absolute: string;
  entry: Dirent;
}

/** These folders are listed but not entered: they would use up the limits before the files that people mean. */
const NOT_ENTERED = [".git", "node_modules"];

/** Everything under a folder that `admits` accepts: nearest first, in order of name, never through a link. */
export async function* walkFolder(start: string, admits: (absolute: string) => boolean): AsyncGenerator<WalkEntry> {
  const folders = [start];
  for (const folder of folders) {
    // A subfolder that cannot be read, or has just gone, should not hide the others.
    const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
      if (folder === start) throw error;
      return [];
    });
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const absolute = join(folder, entry.name);
      if (!admits(absolute)) continue;
      yield { absolute, entry };
      if (entry.isDirectory() && !NOT_ENTERED.includes(entry.name)) folders.push(absolute);
    }
  }
}
