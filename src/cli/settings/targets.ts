import { join } from "node:path";
import type { Settings } from "./settings.ts";

/** What the bundled tools work on: the user's own, or else the samples in the data folder. */
export function locateTargets(settings: Settings): { workspace: string; databaseUrl: string } {
  const { dataDir, workspace = join(dataDir, "workspace"), databaseUrl = join(dataDir, "sample.db") } = settings;
  return { workspace, databaseUrl };
}
