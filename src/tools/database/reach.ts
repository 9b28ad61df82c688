import { toolName } from "../../shared/rules/calls/reach.ts";
import type { Call, Resolved } from "../common/tool.ts";
import type { Session, Table } from "./common/session.ts";
import { type ChangeArgs, resolveChange, spelled } from "./resolve-change.ts";

export async function resolveWithReach(session: Session, args: ChangeArgs, call: Call): Promise<Resolved> {
  const change = resolveChange(await session.tables(), args);
  return { args: spelled(change), reach: call.wantsReach ? await session.reachOfChange(change) : undefined };
}

/** Tells the tables of a change whose rows its preview may not show, because the policy restricts reading them. */
export async function withheldTables(
  session: Session,
  args: ChangeArgs,
  call: Call,
): Promise<(table: Table) => boolean> {
  const { withheld } = call;
  if (!withheld) return () => false;
  const { tables = [] } = await session.reachOfChange(resolveChange(await session.tables(), args));
  const restricted = tables.filter((table) => withheld.tableFromPreview({ ...table, access: "read" }));
  // The rows of a partition are shown under the name of its parent.
  const names = new Set(restricted.flatMap((table) => [table, ...(table.parents ?? [])]).map(toolName));
  return (table) => names.has(table.name);
}
