import { pipeline } from "node:stream/promises";
import { HoldpointError } from "../../shared/base/errors.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { formatBytes } from "../../shared/base/text/wording.ts";
import { isStoreEmpty } from "../../shared/operations/restores/store-contents.ts";
import { encodeBackup } from "../../shared/store/backup/backup-file.ts";
import { takeSnapshot } from "../../shared/store/backup/snapshot.ts";
import { describeFileFault, locateLastingFile, writeLastingFile } from "../settings/lasting-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withProgress } from "../terminal/progress.ts";
import { withCoreServices } from "../wiring/core-services.ts";
import { createStopSignal } from "../wiring/signals.ts";

/** With `-` for the name, the backup goes to standard output. */
export function backupCommand(context: CommandContext, name: string): Promise<number> {
  if (name === "-" && process.stdout.isTTY)
    throw new HoldpointError("A backup is no text for a terminal. Send it to a file with >, and under Compose add -T.");
  const stop = createStopSignal();
  return withCoreServices(context, async ({ store, patient, settings }) => {
    // A scheduled backup of the wrong Redis must fail, or its files would take the place of the good ones.
    if (await isStoreEmpty(store)) {
      throw new HoldpointError(
        "The store is empty, so no backup was made. If it should not be, check REDIS_URL, HOLDPOINT_DATA_DIR and the working directory.",
      );
    }
    const path = name === "-" ? undefined : locateLastingFile(settings, context.cwd, name);
    let bytes = 0;
    await withProgress("Backing up", async (report) => {
      async function* read(): AsyncGenerator<Buffer> {
        for await (const part of encodeBackup(store.sealer, takeSnapshot(store.redis, patient, report))) {
          if (stop.aborted) throw new HoldpointError("Stopped. No backup was made.");
          bytes += part.length;
          yield part;
        }
      }
      if (!path) return pipeline(read, process.stdout, { end: false }).catch(explainOutputFault);
      await writeLastingFile(settings, path, async (file) => {
        for await (const part of read()) await file.appendFile(part);
      });
    });
    (path ? process.stdout : process.stderr).write(
      `Backed up the store as of ${formatTime(Date.now())} to ${path ?? "standard output"} (${formatBytes(bytes)}).
It opens only with the secret, which it does not hold. Keep that in another place.\n`,
    );
    return 0;
  });
}

function explainOutputFault(error: unknown): never {
  if (!(error instanceof Error && "syscall" in error)) throw error;
  throw new HoldpointError(
    `Cannot write to standard output: ${describeFileFault(error)}. What was written is no whole backup, so delete it and try again.`,
  );
}
