import { HoldpointError } from "../../shared/base/errors.ts";
import { qualifiedTableName, type Reach, type TableName } from "../../shared/rules/calls/reach.ts";
import type { ToolCallContext } from "../common/tool.ts";
import { DatabaseRefusal } from "./common/errors.ts";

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

/** The database's error can quote a stored value, as when a cast fails, and would pass it to the planner unapproved. */
export function withholdValues(error: unknown, reach: Reach | undefined, { readFilter }: ToolCallContext): unknown {
  if (!(error instanceof DatabaseRefusal) || !error.mayQuoteValues || !reach || !readFilter?.restrictsQuery(reach))
    return error;
  return new HoldpointError(
    "The database refused the change. Its reason is withheld, as it may quote data that the policy keeps from queries. " +
      "Check the statements and their types against describe_db.",
  );
}
