import { formatBytes, formatCount, formatList } from "../../../shared/base/text/wording.ts";
import { summariseEffect } from "../../../shared/rules/calls/describe-effect.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { DriftError, digestState, inspectWithoutDrift } from "../../common/drift.ts";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { type Cell, requireAllRows } from "../../database/common/session.ts";
import type { Database } from "../../database/database.ts";
import { prepareWrite } from "../../files/plans/write.ts";
import type { Workspace } from "../../files/workspace/workspace.ts";
import { sampleRows } from "../format/sample-rows.ts";
import { writeCsv } from "../format/write-csv.ts";

export interface ExportArgs {
  sql: string;
  path: string;
}

interface PlannedExport {
  columns: string[];
  rows: Cell[][];
  bytes: number;
  write: Awaited<ReturnType<typeof prepareWrite>>;
  digest: string;
}

/** Any export may grow by this much while it waits, and a larger one may double. */
const GROWTH_BYTES = 64 * 1024;

export async function previewExport(
  database: Database,
  workspace: Workspace,
  args: ExportArgs,
  call: ToolCallContext,
): Promise<Preview> {
  const { columns, rows, bytes, write, digest } = await planExport(database, workspace, args, call);
  const isWithheld = await readsRestrictedTable(database, args.sql, call);
  const blank = rows.filter((row) => row.every((cell) => cell === null)).length;
  const warnings = [
    write.effect.files.some(({ action }) => action === "update") && `Replaces all that ${write.path} holds now.`,
    rows.length === 0 && "The query gives no rows, so the file will hold only the header.",
  ];
  const notes = [
    "The query runs again once this is approved, and the file gets the rows of that moment. It asks again if the " +
      `columns or the file have changed by then, or if the export has grown past ${formatBytes(largestAllowed(bytes))}.`,
    blank > 0 && `Writes ${formatCount(blank, "row")} with nothing but NULL. An import skips such rows as empty.`,
    isWithheld && "The rows are not shown, because the policy restricts reading them.",
  ];
  const effect = {
    ...write.effect,
    files: write.effect.files.map((file) => (file.folder ? file : { ...file, exportedRows: rows.length })),
    warnings: [...write.effect.warnings, ...warnings.filter((text) => text !== false)],
    notes: notes.filter((text) => text !== false),
  };
  return {
    summary: summariseEffect(effect),
    facts: [{ label: "Columns", value: formatList(columns) }],
    parts: isWithheld || rows.length === 0 ? [] : [sampleRows("Exported rows", columns, rows)],
    digest,
    effect,
  };
}

export async function runExport(
  database: Database,
  workspace: Workspace,
  args: ExportArgs,
  call: ToolCallContext,
): Promise<string> {
  const { rows, bytes, write } = await inspectWithoutDrift(call.expect, () =>
    planExport(database, workspace, args, call),
  );
  const shownBytes = call.shown?.files.find(({ path }) => path === write.path)?.bytes;
  if (shownBytes !== undefined && bytes > largestAllowed(shownBytes)) throw new DriftError();
  await write.commit();
  return `Exported ${formatCount(rows.length, "row")} to ${write.path} (${formatBytes(bytes)}).`;
}

/** The digest leaves the rows out. With them, an export of a busy table or of `now()` could never be approved. */
async function planExport(
  database: Database,
  workspace: Workspace,
  { sql, path }: ExportArgs,
  call: ToolCallContext,
): Promise<PlannedExport> {
  const limits = { queryRows: LIMITS.exportedRows, cellLength: LIMITS.fetchedBytes };
  const fetched = await database.read(call, (session) => session.select(sql, limits), { isUrgent: true });
  const rows = requireAllRows(fetched);
  if (rows.length > LIMITS.exportedRows) {
    throw new BadTargetError(`The query gives over ${formatCount(LIMITS.exportedRows, "row")}. Export it in parts.`);
  }
  const { columns } = fetched;
  const content = Buffer.from(writeCsv(columns, rows));
  const write = await prepareWrite(workspace, path, content, call);
  return { columns, rows, bytes: content.length, write, digest: digestState([write.digest, sql, columns]) };
}

function largestAllowed(shownBytes: number): number {
  return shownBytes + Math.max(shownBytes, GROWTH_BYTES);
}

async function readsRestrictedTable(database: Database, sql: string, call: ToolCallContext): Promise<boolean> {
  const { readFilter } = call;
  if (!readFilter) return false;
  const { tables = [], unknownTables } = await database.read(call, (session) => session.findQueryReach(sql));
  return unknownTables !== undefined || tables.some((table) => readFilter.hidesTableFromPreview(table));
}
