import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { ConfigError, errorCode, errorMessage } from "../../shared/base/errors.ts";
import { formatCount } from "../../shared/base/text/wording.ts";
import type { Config } from "../settings/config.ts";
import { writeLastingFile } from "../settings/lasting-file.ts";
import type { Settings } from "../settings/settings.ts";
import { describeUnusedPolicy } from "../settings/unused-files.ts";
import { type DoctorFinding, failure, note, ok, warning } from "./finding.ts";

export function checkPolicy({ settings, policy }: Pick<Config, "settings" | "policy">): DoctorFinding[] {
  try {
    const { rules, warnings } = policy.current();
    const { path } = settings.policy;
    const summary = path
      ? ok(`${path} has ${formatCount(rules.length, "rule")}.`)
      : note("No policy file is named, so reading is free and all else needs approval.");
    return [summary, ...[...describeUnusedPolicy(settings), ...warnings].map(warning)];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.faults.map(failure);
  }
}

/** It begins a file as `backup` would, and gives it up before it has a name. */
export async function checkBackupFolder(settings: Settings): Promise<DoctorFinding[]> {
  const { backupDir } = settings;
  if (!backupDir) return [];
  const [path, enough] = [join(backupDir, `doctor-${randomUUID()}`), new Error("It can be written.")];
  const outcome = await writeLastingFile(settings, path, async (file) => {
    await file.write("holdpoint");
    throw enough;
  }).catch((error: unknown) => error);
  if (outcome === enough) return [ok(`Backups and archives can be written to ${backupDir}.`)];
  const why = errorMessage(outcome).replace(`Cannot write ${path}: `, "").split(". ")[0];
  return [
    failure(
      `No backup can be written to ${backupDir}: ${why}. Set HOLDPOINT_BACKUP_DIR to a folder that this user can write.`,
    ),
  ];
}

/** It only asks the system, since a file of ours in the workspace could change what an approver is shown. */
export function checkWorkspaceWritable(name: string, folder: string): DoctorFinding {
  const fault = findWriteFault([folder]);
  if (!fault) return ok(`${name} can be read and written.`);
  return warning(`${name} can be read but not written (${fault}), so changes to it will fail. Let this user write it.`);
}

/** SQLite keeps its journal beside the database. */
export function checkSqliteWritable(name: string, path: string): DoctorFinding {
  const fault = findWriteFault([path, dirname(fs.realpathSync(path))]);
  if (!fault) return ok(`${name} answers, and can be written.`);
  return warning(
    `${name} answers but cannot be written (${fault}), so every change will fail. Let this user write the file and its folder.`,
  );
}

function findWriteFault(paths: string[]): string | undefined {
  try {
    for (const path of paths) fs.accessSync(path, fs.constants.W_OK);
    return undefined;
  } catch (error) {
    return errorCode(error) ?? errorMessage(error);
  }
}
