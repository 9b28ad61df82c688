import { formatBytes } from "../../../shared/base/text/wording.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { DriftError } from "../../common/drift.ts";
import { BadTargetError } from "../../common/errors.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import type { PlannedChange } from "../../database/change-plan.ts";
import type { Database } from "../../database/database.ts";
import { hashContent } from "../../files/workspace/content.ts";
import { isContentWithheld } from "../../files/workspace/withheld-content.ts";
import { locatePath, requireFile, type Workspace } from "../../files/workspace/workspace.ts";
import { findImportTable } from "../tables/find-import-table.ts";
import type { DateOrder } from "../values/dates.ts";
import type { DecimalMark } from "../values/numbers.ts";
import { explainRefusal, findKeyError, readRefusal } from "./explain-refusal.ts";
import { buildInserts } from "./insert-rows.ts";
import { type ImportRows, readRows } from "./read-rows.ts";
import { describeUnmeasured } from "./unmeasured-preview.ts";

export interface ImportArgs {
  path: string;
  table: string;
  date_order?: DateOrder;
  decimal_mark?: DecimalMark;
}

export async function previewImport(
  database: Database,
  workspace: Workspace,
  args: ImportArgs,
  call: ToolCallContext,
): Promise<Preview> {
  const { imported, plan, hash } = await planImport(database, workspace, args, call);
  const preview = await database.previewChange(plan, call).catch(async (error: unknown) => {
    throw await explainRefusal(database, imported, error, call);
  });
  const { effect } = preview;
  if (effect?.unmeasured) {
    // Nobody should be asked to approve an import that is sure to fail.
    const keyError = await findKeyError(database, imported, call);
    if (keyError) throw keyError;
    Object.assign(preview, describeUnmeasured(imported, effect, call));
  }
  const hidden = imported.file.isWithheld && { parts: [], rowPages: undefined };
  return { ...preview, ...hidden, digest: toggleFileHash(preview.digest, hash) };
}

export async function runImport(
  database: Database,
  workspace: Workspace,
  args: ImportArgs,
  call: ToolCallContext,
): Promise<string> {
  const { imported, plan, hash } = await planImport(database, workspace, args, call).catch((error: unknown) => {
    throw call.expect !== undefined && error instanceof BadTargetError ? new DriftError() : error;
  });
  const result = await database
    .runChange(plan, { ...call, expect: toggleFileHash(call.expect, hash) })
    .catch(async (error: unknown) => {
      // The rehearsal took these rows, so the file or the table has changed since.
      if (call.shown && !call.shown.unmeasured && readRefusal(error)) throw new DriftError();
      throw await explainRefusal(database, imported, error, call);
    });
  return [result, ...imported.warnings].join(" ");
}

async function planImport(
  database: Database,
  workspace: Workspace,
  args: ImportArgs,
  call: ToolCallContext,
): Promise<{ imported: ImportRows; plan: PlannedChange; hash: string }> {
  const location = await locatePath(workspace, args.path, "read");
  const size = Number(requireFile(location).size);
  if (size > LIMITS.importedBytes) {
    throw new BadTargetError(`${location.path} is over ${formatBytes(LIMITS.importedBytes)}. Import it in parts.`);
  }
  const { bytes, hash, size: sizeRead } = await hashContent(location, size, call.signal);
  if (sizeRead !== size) throw new BadTargetError(`${location.path} is still being written. Try again in a moment.`);

  const file = { path: location.path, isWithheld: await isContentWithheld(workspace, location, call) };
  const table = await database.read(call, (session) => findImportTable(session, args.table));
  const imported = readRows(file, bytes, table, { dateOrder: args.date_order, decimalMark: args.decimal_mark });
  const { warnings, notes } = imported;
  if (file.isWithheld) notes.push("The rows are not shown, because the policy restricts reading the file.");
  const whenNothingMatches = `${table.name} took none of the rows: a trigger or a conflict clause drops them.`;
  return { imported, plan: { statements: buildInserts(imported), warnings, notes, whenNothingMatches }, hash };
}

/**
 * Mixes the file's hash into the effect's digest, or takes it out again. Another file's hash leaves a digest that no
 * effect has, so any change to the file is drift.
 */
function toggleFileHash(digest: string | undefined, hash: string): string | undefined {
  const mask = Buffer.from(hash, "hex");
  return digest && Buffer.from(Buffer.from(digest, "hex").map((byte, at) => byte ^ (mask[at] ?? 0))).toString("hex");
}
