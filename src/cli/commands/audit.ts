import { once } from "node:events";
import { rm } from "node:fs/promises";
import { errorCode, HoldpointError } from "../../shared/base/errors.ts";
import { printJson } from "../../shared/base/json.ts";
import { isoTime } from "../../shared/base/text/time.ts";
import { dropArchivedEntries } from "../../shared/operations/audit/archive-audit.ts";
import {
  type ExportSummary,
  exportSignedAudit,
  readAllAuditEntries,
} from "../../shared/operations/audit/export-audit.ts";
import { lastAuditNumber } from "../../shared/operations/audit/read-audit.ts";
import { findFirstNeededEntry } from "../../shared/operations/webhooks/owed-events.ts";
import { AUDIT_EVENTS } from "../../shared/rules/audit/entry.ts";
import { type AuditFilter, matchesAuditFilter } from "../../shared/rules/audit/filter.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { auditCsvHeader, auditCsvRow } from "../../shared/views/audit-csv.ts";
import { parseTimeArgument } from "../settings/arguments.ts";
import { locateLastingFile, writeLastingFile } from "../settings/lasting-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

type AuditExportOptions = { format: "jsonl" | "csv" } & Partial<
  Record<"since" | "until" | "event" | "run" | "approval" | "person" | "tool", string>
>;

export function auditExportCommand(
  context: CommandContext,
  { format, since, until, event, ...rest }: AuditExportOptions,
): Promise<number> {
  const filter: AuditFilter = {
    ...rest,
    since: parseTimeArgument(since, "--since"),
    until: parseTimeArgument(until, "--until"),
    events: readEvents(event),
  };
  return withCoreServices(context, async ({ store }) => {
    try {
      if (format === "jsonl" && Object.values(filter).every((part) => part === undefined))
        return reportMissingEntries(await exportSignedAudit(store, print));
      if (format === "csv") await print(auditCsvHeader());
      for await (const line of readAllAuditEntries(store)) {
        if (matchesAuditFilter(line, filter))
          await print(format === "csv" ? auditCsvRow(line) : `${printJson(line)}\n`);
      }
    } catch (error) {
      // The reader, such as `head`, has closed the pipe.
      if (errorCode(error) !== "EPIPE") throw error;
    }
    return 0;
  });
}

/** Moves entries from Redis to a file. They are dropped only once the file is on the disk. */
export function auditArchiveCommand(
  context: CommandContext,
  file: string | undefined,
  options: { before?: string; includeUnsent?: boolean },
): Promise<number> {
  const before = parseTimeArgument(options.before, "--before");
  const name = file ?? `audit-${isoTime(Date.now()).replace(/[-:]|\.\d+/g, "")}.jsonl`;
  return withCoreServices(context, async ({ store, settings }) => {
    const path = locateLastingFile(settings, context.cwd, name);
    const needed = await findFirstNeededEntry(store);
    const exported = await writeLastingFile(settings, path, (file) =>
      exportSignedAudit(store, (line) => file.appendFile(line), before, options.includeUnsent ? Infinity : needed - 1),
    );
    const { after, last } = exported;
    if (last.seq >= needed)
      process.stderr.write(
        `The events in entries ${needed} to ${last.seq} that the webhook has not taken will not be sent.\n`,
      );
    else if (!options.includeUnsent && last.seq === needed - 1 && needed <= (await lastAuditNumber(store)))
      process.stderr.write(
        `The entries from ${needed} on stay in Redis until their events have gone to the webhook. To move them too, and send none of those events, add --include-unsent.\n`,
      );
    if (last.seq === after.seq) {
      await rm(path);
      process.stdout.write("There is nothing to archive.\n");
      return 0;
    }
    await dropArchivedEntries(store, exported, localOwner);
    process.stdout.write(
      `Moved entries ${after.seq + 1} to ${last.seq} to ${settings.backupDir ? path : name}. It is now their only copy.\n`,
    );
    return reportMissingEntries(exported);
  });
}

async function print(text: string): Promise<void> {
  if (process.stdout.errored) throw process.stdout.errored;
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

function reportMissingEntries({ missing }: ExportSummary): number {
  if (missing === 0) return 0;
  process.stderr.write(
    `Entries are missing from Redis (${missing}), so this will not verify. Find out who can write to Redis.\n`,
  );
  return 1;
}

function readEvents(text: string | undefined): string[] | undefined {
  const names = text?.toLowerCase().match(/[^\s,]+/g) ?? undefined;
  const unknown = names?.find((name) => !AUDIT_EVENTS.some((event) => event === name || event.startsWith(`${name}.`)));
  if (unknown) throw new HoldpointError(`There is no event ${unknown}. The events are: ${AUDIT_EVENTS.join(", ")}.`);
  return names;
}
