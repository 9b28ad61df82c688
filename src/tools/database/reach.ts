import { tableNameForTools } from "../../shared/rules/calls/reach.ts";
import type { ResolvedCall, ToolCallContext } from "../common/tool.ts";
import type { DatabaseSession, DatabaseTable } from "./common/session.ts";
import { type ChangeArgs, changeToArguments, resolveChange } from "./resolve-change.ts";

export async function resolveWithReach(
  session: DatabaseSession,
  args: ChangeArgs,
  call: ToolCallContext,
): Promise<ResolvedCall> {
  const change = resolveChange(await session.tables(), args);
  return {
    args: changeToArguments(change),
    reach: call.wantsReach ? await session.findChangeReach(change) : undefined,
  };
}

/** Returns a test for the tables whose rows the preview must not show, because the policy restricts reading them. */
export async function findWithheldTables(
  session: DatabaseSession,
  args: ChangeArgs,
  call: ToolCallContext,
): Promise<(table: DatabaseTable) => boolean> {
  const { readFilter } = call;
  if (!readFilter) return () => false;
  const { tables = [] } = await session.findChangeReach(resolveChange(await session.tables(), args));
  const restricted = tables.filter((table) => readFilter.hidesTableFromPreview({ ...table, access: "read" }));
  // The rows of a partition are shown under the name of its parent.
  const names = new Set(restricted.flatMap((table) => [table, ...(table.parents ?? [])]).map(tableNameForTools));
  return (table) => names.has(table.name);
}
