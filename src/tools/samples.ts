import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { link, mkdir, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { SAMPLE_FILES, SAMPLE_SQL } from "./sample-data.ts";

/** Creates the sample files unless `folder` exists, even empty: what a run deleted stays deleted. */
export function ensureSampleWorkspace(folder: string): Promise<void> {
  return createOnce(folder, async (draft) => {
    for (const [path, text] of Object.entries(SAMPLE_FILES)) {
      await mkdir(dirname(join(draft, path)), { recursive: true });
      await writeFile(join(draft, path), text);
    }
    await rename(draft, folder);
  });
}

/** Creates the sample SQLite database unless `path` exists. */
export function ensureSampleDatabase(path: string): Promise<void> {
  return createOnce(path, async (draft) => {
    const { default: Sqlite } = await import("libsql");
    const database = new Sqlite(draft);
    try {
      database.exec(`BEGIN; ${SAMPLE_SQL} COMMIT;`);
    } finally {
      database.close();
    }
    // Unlike a rename, a link never replaces a database that another process has begun to use.
    await link(draft, path);
  });
}

/** A sample is built under another name and put in place in one step, so nobody ever sees half of one. */
async function createOnce(path: string, create: (draft: string) => Promise<void>): Promise<void> {
  if (existsSync(path)) return;
  await mkdir(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${basename(path)}-${randomUUID()}.draft`);
  try {
    await create(draft);
  } catch (error) {
    const lostTheRace = existsSync(path);
    if (!lostTheRace) throw error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
