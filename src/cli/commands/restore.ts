import { randomUUID } from "node:crypto";
import { type FileHandle, open, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCode, errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { formatNumber } from "../../shared/base/text/wording.ts";
import { loadPause } from "../../shared/operations/pause/load-pause.ts";
import { checkBackup, restoreBackup } from "../../shared/operations/restores/restore-backup.ts";
import { countRecords } from "../../shared/operations/restores/store-contents.ts";
import { PENDING_APPROVALS } from "../../shared/operations/tables.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { keys } from "../../shared/store/redis/keys.ts";
import { Sealer } from "../../shared/store/redis/sealer.ts";
import type { Store } from "../../shared/store/store.ts";
import { loadConfig } from "../settings/config.ts";
import { findSecret } from "../settings/data-dir.ts";
import { describeFileFault, locateLastingFile } from "../settings/lasting-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withProgress } from "../terminal/progress.ts";
import { withCoreServices } from "../wiring/core-services.ts";
import { createStopSignal } from "../wiring/signals.ts";

/** With `-` for the name, the backup comes from standard input. */
export async function restoreCommand(context: CommandContext, name: string, { check = false }): Promise<number> {
  const { settings } = loadConfig(context);
  const secret = findSecret(settings);
  if (!secret) {
    throw new HoldpointError(
      `There is no secret to open the backup with. Set HOLDPOINT_SECRET, or put the installation's secret file in ${settings.dataDir}.`,
    );
  }
  const file = name === "-" ? await saveInput() : await openBackup(locateLastingFile(settings, context.cwd, name));
  try {
    const sealer = new Sealer(secret, settings.previousSecrets);
    const { takenAt } = await withProgress("Checking", (report) => checkBackup(sealer, file, report));
    if (check) {
      process.stdout.write(`The backup of ${formatTime(takenAt)} is whole, and the secret opens it.\n`);
      return 0;
    }
    const restore = async ({ store }: { store: Store }): Promise<string> => {
      const stop = createStopSignal();
      await withProgress("Restoring", (report) =>
        restoreBackup(store, file, localOwner, (share) => {
          if (stop.aborted)
            throw new HoldpointError("Stopped. No bot or worker starts on this Redis until you restore again.");
          report(share);
        }),
      );
      return describeRestore(store, takenAt);
    };
    process.stdout.write(await withCoreServices(context, restore, { skipsMarkers: true }));
    return 0;
  } finally {
    await file.close();
  }
}

async function openBackup(path: string): Promise<FileHandle> {
  const file = await open(path).catch((error: unknown) => {
    const why = errorCode(error) === "ENOENT" ? "there is no such file" : errorMessage(error);
    throw new HoldpointError(`Cannot read ${path}: ${why}. Check its name, and who may read it.`);
  });
  if ((await file.stat()).isFile()) return file;
  await file.close();
  throw new HoldpointError(`${path} is no file. Name the backup itself, or give - to read it from standard input.`);
}

/** The backup is read twice. It is sealed, and its copy has no name, so nothing is left behind. */
async function saveInput(): Promise<FileHandle> {
  if (process.stdin.isTTY)
    throw new HoldpointError("Standard input is a terminal. Give the backup with <, and under Compose add -T.");
  const path = join(tmpdir(), `holdpoint-${randomUUID()}`);
  try {
    const file = await open(path, "wx+", 0o600);
    await rm(path);
    await writeFile(file, process.stdin);
    return file;
  } catch (error) {
    throw new HoldpointError(
      `Cannot copy standard input to ${tmpdir()}: ${describeFileFault(error)}. Name the backup's file, or set TMPDIR to a folder with room for it.`,
    );
  }
}

async function describeRestore(store: Store, takenAt: number): Promise<string> {
  const records = await countRecords(store);
  const counts: [what: string, count: number | undefined][] = [
    ["Runs", records.get("run")],
    ["Approvals", records.get("approval")],
    ["Approvals that wait", await store.redis.zcard(keys.index(PENDING_APPROVALS))],
    ["Changes with undo data", records.get("undo_data")],
    ["API keys", records.get("key")],
    // The last entry tells of this restore.
    ["Audit entries", (await store.redis.xlen(keys.audit)) - 1],
  ];
  return [
    `Restored the backup of ${formatTime(takenAt)}.`,
    "",
    ...counts.map(([what, count = 0]) => `  ${what.padEnd(24)}${formatNumber(count).padStart(10)}`),
    "",
    "No run from the backup will change anything until people are asked again.",
    "An API key or a second factor that was withdrawn since then is back, so withdraw it again.",
    ...((await loadPause(store)) ? ['Holdpoint was paused then, and is now. "holdpoint resume" ends that.'] : []),
    "Bots and workers can be started.\n",
  ].join("\n");
}
