import { realpathSync } from "node:fs";
import { resolve } from "node:path";

export function isPostgres(databaseUrl: string): boolean {
  return /^postgres(ql)?:\/\//i.test(databaseUrl);
}

/** The files in which a SQLite database keeps its data. */
export function listDatabaseFiles(databaseUrl: string): string[] {
  if (isPostgres(databaseUrl)) return [];
  const paths = new Set([resolve(databaseUrl), resolveLinks(databaseUrl)]);
  return [...paths].flatMap((path) => ["", "-wal", "-shm", "-journal"].map((suffix) => path + suffix));
}

/** SQLite puts its journals beside the real file, not beside a link to it. */
function resolveLinks(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}
