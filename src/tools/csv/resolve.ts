import type { Reach } from "../../shared/rules/calls/reach.ts";
import type { ResolvedCall, ToolCallContext } from "../common/tool.ts";
import type { Database } from "../database/database.ts";
import { createFileReachFinder } from "../files/reach.ts";
import { type FileAccess, locatePath, type Workspace } from "../files/workspace.ts";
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
  const { path, reach } = await resolveFile(workspace, args.path, "read", call);
  const table = await database.read(call, (session) => findImportTable(session, args.table));
  return {
    args: { ...args, path, table: table.name },
    reach: reach && { ...(await database.resolveChange({ statements: [table.insertDefaults] }, call)), ...reach },
  };
}

export async function resolveExport(
  database: Database,
  workspace: Workspace,
  args: ExportArgs,
  call: ToolCallContext,
): Promise<ResolvedCall> {
  const { path, reach } = await resolveFile(workspace, args.path, "write", call);
  return {
    args: { ...args, path },
    reach: reach && { ...(await database.read(call, (session) => session.findQueryReach(args.sql))), ...reach },
  };
}

async function resolveFile(
  workspace: Workspace,
  path: string,
  access: FileAccess,
  { wantsReach, signal }: ToolCallContext,
): Promise<{ path: string; reach?: Reach }> {
  const location = await locatePath(workspace, path, access);
  const reach = wantsReach ? await createFileReachFinder(workspace, signal)(location, access) : undefined;
  return { path: location.path, reach };
}
