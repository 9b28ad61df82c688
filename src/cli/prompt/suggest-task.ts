import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { SAMPLE_FILES } from "../../tools/sample-data.ts";
import type { Settings } from "../settings/settings.ts";
import { locateTargets } from "../settings/targets.ts";

/** Each needs approval, which is what there is to see. */
const SAMPLE_TASKS = [
  { file: "reports/q1_sales.csv", task: "delete the q1 sales file" },
  { file: "reports/q2_sales.csv", task: "delete the q2 sales file" },
];
const WRITING_TASK = 'write "hello" to hello.txt';
/** Nobody should be invited to change their own files. */
const READING_TASK = "list files";

/** A task that will work on the workspace as it is now, and how to get the samples back if any is gone. */
export function suggestTask(settings: Settings): { task: string; aboutSamples?: string } {
  if (settings.workspace) return { task: READING_TASK };
  const { workspace } = locateTargets(settings);
  // The samples are made at the start if their folder is missing.
  const isThere = (file: string): boolean => !existsSync(workspace) || existsSync(join(workspace, file));
  const task = SAMPLE_TASKS.find(({ file }) => isThere(file))?.task ?? WRITING_TASK;
  if (Object.keys(SAMPLE_FILES).every(isThere)) return { task };
  const near = relative(dirname(settings.envFile), workspace);
  const folder = near.startsWith("..") ? workspace : near;
  return {
    task,
    aboutSamples: `Some sample files are gone. To get them back, delete the folder ${folder} and restart.`,
  };
}
