import type { ResolvedCall, ToolCallContext } from "../common/tool.ts";
import type { Database } from "../database/database.ts";
import { resolveFileCall } from "../files/workspace/reach.ts";
import type { Workspace } from "../files/workspace/workspace.ts";
import type { ExportArgs } from "./export/export-csv.ts";
import type { ImportArgs } from "./import/import-csv.ts";
import { findImportTable } from "./tables/find-import-table.ts";

/** It does not open the file, which the policy has yet to allow. */
export async function resolveImport(
  database: Database,
  workspace: Workspace,
  args: ImportArgs,
  call: ToolCallContext,
): Promise<ResolvedCall> {
  const { args: resolved, reach } = await resolveFileCall(workspace, args, "read", call);
  const table = await database.read(call, (session) => findImportTable(session, args.table));
  return {
    args: { ...resolved, table: table.name },
    reach: reach && { ...(await database.resolveChange({ statements: [table.insertDefaults] }, call)), ...reach },
  };
}

export async function resolveExport(
  database: Database,
  workspace: Workspace,
  args: ExportArgs,
  call: ToolCallContext,
): Promise<ResolvedCall> {
  const { args: resolved, reach } = await resolveFileCall(workspace, args, "write", call);
  return {
    args: resolved,
    reach: reach && { ...(await database.read(call, (session) => session.findQueryReach(args.sql))), ...reach },
  };
}
