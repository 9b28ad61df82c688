import { qualifiedTableName, type Reach, type TableName } from "../../shared/rules/calls/reach.ts";
import type { ToolCallContext } from "../common/tool.ts";

/** Returns a test for the tables whose rows a preview must not show, because the policy restricts reading them. */
export function createTableFilter(
  { tables = [] }: Reach,
  { readFilter }: ToolCallContext,
): (table: TableName) => boolean {
  if (!readFilter) return () => false;
  const restricted = tables.filter((table) => readFilter.hidesTableFromPreview({ ...table, access: "read" }));
  // What is read from such a table may be copied into any other.
  if (restricted.some(({ access }) => access === "read")) return () => true;
  // The rows of a partition are shown under the name of its parent.
  const names = new Set(restricted.flatMap((table) => [table, ...(table.parents ?? [])]).map(qualifiedTableName));
  return (table) =>
    names.has(qualifiedTableName(table)) || readFilter.hidesTableFromPreview({ ...table, access: "read" });
}
